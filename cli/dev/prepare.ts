/** Brings a development database up to date: migrations, and for a new one the seed file. */
import { readFileSync } from "node:fs";
import { servicePrefix } from "../../schema/service-tables.ts";
import { CliError, messageOf } from "../cli-error.ts";
import { type Connection, DatabaseError } from "../database/connect.ts";
import { migrateUp, migrationStatus } from "../migrate/migrate.ts";
import { stepsOf } from "../migrate/steps.ts";

/** It exists from the first start until the seed has run, so a start that fails halfway does not cost the seed. */
const unseeded = `${servicePrefix}unseeded`;

/** Gives whether any migration was applied. */
export async function migrateAndSeed(
  connection: Connection,
  folder: string,
  seed: string | undefined,
): Promise<boolean> {
  const tables = await tableNames(connection);
  const isNew = tables.length === 0;
  if (seed && isNew) await connection.script(`CREATE TABLE ${unseeded} (unused integer)`);
  const applied = await migrateUp(connection, { folder, report: console.log });
  if (seed && (isNew || tables.includes(unseeded))) await runSeed(connection, seed);
  return applied.length > 0;
}

export async function reportPending(connection: Connection, folder: string): Promise<void> {
  const { migrations } = await migrationStatus(connection, { folder });
  const pending = migrations.filter(({ state }) => state === "pending").map(({ name }) => name);
  if (pending.length === 0) return;
  console.warn(`Not applied, since the database is not local: ${pending.join(", ")}. Run "querygate migrate up".`);
}

async function tableNames(connection: Connection): Promise<string[]> {
  const rows = await connection.query<{ name: string }>(
    connection.dialect === "postgres"
      ? "SELECT tablename AS name FROM pg_tables WHERE schemaname NOT IN ('pg_catalog', 'information_schema')"
      : "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*' AND name NOT GLOB '_cf_*'",
  );
  return rows.map(({ name }) => name);
}

async function runSeed(connection: Connection, path: string): Promise<void> {
  let sql: string;
  try {
    sql = new TextDecoder("utf-8", { fatal: true }).decode(readFileSync(path));
  } catch (error) {
    throw new CliError(`Cannot read ${path}: ${messageOf(error)}`);
  }
  const { steps, foreignKeys } = await stepsOf(connection, { name: path, path, sql, checksum: "" });
  try {
    // The mark goes first, since the file may change the search path.
    await connection.alter([{ sql: `DROP TABLE ${unseeded}` }, ...steps], { foreignKeys });
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    const problem = steps[(error.statement ?? 0) - 1]?.explain?.(error) ?? `${path}: ${error.message}`;
    throw new CliError(`${problem}\nNothing in this file was applied. The next start runs it again.`);
  }
  console.log(`Seeded from ${path}`);
}
