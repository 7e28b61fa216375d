import type { PGlite } from "@electric-sql/pglite";
import { DriverError, type Rows, type Statement } from "../../worker/drivers/driver.ts";
import {
  describe,
  isPostgresReport,
  postgresError,
  refuseIfAborted,
  replyTooLarge,
} from "../../worker/drivers/failures.ts";
import { isolationFor } from "../../worker/drivers/postgres-transaction.ts";
import type { MemoryDatabase } from "./memory-database.ts";
import { extensionsFor, missing } from "./postgres-extensions.ts";
import { aroundLoading, restoreSnapshot, takeSnapshot } from "./postgres-scripts.ts";

/** Postgres in WebAssembly, with the extensions that `scripts` will ask for. It has one session, so calls take turns. */
export async function openPostgres(scripts: readonly string[]): Promise<MemoryDatabase> {
  const { PGlite } = await import("@electric-sql/pglite").catch(missing);
  const db = await PGlite.create({ extensions: await extensionsFor(scripts), postgresqlconf: "timezone = 'UTC'" });
  let idle: Promise<unknown> = Promise.resolve();
  let changed = false;

  function inTurn<T>(work: () => Promise<T>, writes = true): Promise<T> {
    const result = idle.then(() => {
      changed ||= writes;
      return work();
    });
    idle = result.catch(() => {});
    return result;
  }

  return {
    driver: {
      dialect: "postgres",
      execute: (statements, options) =>
        inTurn(async () => {
          refuseIfAborted(options.signal);
          const isolation = isolationFor(statements, options);
          const results = await transact(db, isolation ? `BEGIN ISOLATION LEVEL ${isolation}` : "BEGIN", statements);
          const bytes = results.flat(2).reduce((sum: number, cell) => sum + `${cell ?? ""}`.length + 1, 0);
          if (bytes > options.maxBytes) throw replyTooLarge(options.maxBytes);
          return results;
        }, options.writes),
    },
    script: (sql) =>
      inTurn(async () => {
        await db.exec(sql);
        // A real migration has a connection of its own, and a dump leaves its session without a search path.
        await db.exec("RESET ROLE; RESET ALL");
      }),
    query: (sql, parameters) =>
      inTurn(async () => (await db.query<Record<string, unknown>>(sql, [...parameters])).rows),
    load: (statements) =>
      inTurn(async () => {
        await transact(db, `BEGIN; ${aroundLoading.before}`, statements, `${aroundLoading.after}; COMMIT`);
      }),
    async snapshot() {
      await inTurn(() => db.exec(takeSnapshot));
      changed = false;
      return () =>
        inTurn(async () => {
          if (changed) await db.exec(restoreSnapshot);
          changed = false;
        }, false);
    },
    close: () => inTurn(async () => (db.closed ? undefined : db.close())),
  };
}

/** PGlite converts the types that it knows, in both directions. Drivers deal only in text. */
const asText = (types: object): Record<string, (text: string) => string> =>
  Object.fromEntries(Object.keys(types).map((type) => [type, (text: string) => text]));

async function transact(
  db: PGlite,
  begin: string,
  statements: readonly Statement[],
  commit = "COMMIT",
): Promise<Rows[]> {
  if (db.closed) throw new DriverError("unreachable", "the mock has been closed");
  const options = { rowMode: "array", parsers: asText(db.parsers), serializers: asText(db.serializers) } as const;
  const results: Rows[] = [];
  try {
    await db.exec(begin);
    for (const { sql, parameters } of statements) {
      results.push((await db.query<Rows[number]>(sql, [...parameters], options)).rows);
    }
    await db.exec(commit);
    return results;
  } catch (error) {
    await db.exec("ROLLBACK");
    if (!isPostgresReport(error)) throw new DriverError("refused", describe(error));
    throw postgresError(error, results.length < statements.length ? results.length : undefined);
  }
}
