import { keyPath } from "../../config/settings.ts";
import type { Connection, Session } from "../../database/connection.ts";
import { postgresDescriber } from "../../queries/describe-postgres.ts";
import type { Context, Discovery } from "../found.ts";
import { settingError } from "../setting-error.ts";
import { readRoutines } from "./routines.ts";
import { readTables } from "./tables.ts";
import { readTypes } from "./types.ts";

/**
 * Postgres prints names and defaults for the session that asks. With no search path it qualifies every name, and the
 * rest makes constants read the same for everyone. Compiling these queries would take longer than running them.
 */
const preparation = `
SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY;
SET LOCAL search_path = '';
SET LOCAL TimeZone = 'UTC';
SET LOCAL IntervalStyle = postgres;
SET LOCAL standard_conforming_strings = on;
SET LOCAL quote_all_identifiers = off;
SET LOCAL jit = off`;

export function discoverPostgres(connection: Connection, context: Context): Promise<Discovery> {
  return connection.transaction(async (session) => {
    await session.script(preparation);
    await requireNames(session, "schemas", "SELECT nspname AS name FROM pg_namespace", context);
    await requireNames(session, "extensions", "SELECT extname AS name FROM pg_extension", context);
    const types = await readTypes(session, context);
    const tables = await readTables(session, types, context);
    return {
      tables,
      routines: await readRoutines(session, types, context),
      typeNamed: types.named,
      describer: () => postgresDescriber(connection, tables, types),
    };
  });
}

async function requireNames(
  session: Session,
  key: "schemas" | "extensions",
  sql: string,
  context: Context,
): Promise<void> {
  const wanted = context.settings[key] ?? [];
  if (wanted.length === 0) return;
  const present = (await session.query<{ name: string }>(sql)).map(({ name }) => name);
  const index = wanted.findIndex((name) => !present.includes(name));
  if (index >= 0) throw settingError(keyPath(key, index), `the database has no "${wanted[index]}"`);
}
