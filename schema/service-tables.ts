import type { DialectName } from "./catalog.ts";

/** Every table of ours starts with this, and is left out of generated code. */
export const servicePrefix = "_querygate_";

/** Holds one row: the number of `serviceMigrations` that the database has had. */
export const formatTable = "_querygate_format";

/** One row per write that carried an idempotency key. `id` is a hash of caller and key, `expires_at` epoch milliseconds. */
export const idempotencyTable = "_querygate_idempotency";

/** SQLite: carries one step's result to a later one. It is filled and emptied inside a batch. */
export const scratchTable = "_querygate_scratch";

/** The statements that lead from each format version to the next. Released entries never change. */
export function serviceMigrations(dialect: DialectName): readonly (readonly string[])[] {
  return [
    [
      `CREATE TABLE ${formatTable} (version integer NOT NULL)`,
      `INSERT INTO ${formatTable} (version) VALUES (1)`,
      `CREATE TABLE ${idempotencyTable} (id text PRIMARY KEY, request text NOT NULL, expires_at bigint NOT NULL)`,
      `CREATE INDEX ${idempotencyTable}_expiry ON ${idempotencyTable} (expires_at)`,
      ...(dialect === "sqlite"
        ? [`CREATE TABLE ${scratchTable} (step integer NOT NULL, slot integer NOT NULL, value)`]
        : []),
    ],
  ];
}
