import { servicePrefix } from "../../schema/service-tables.ts";
import { quote } from "../../worker/sql/quote.ts";
import type { Connection, SqlStatement } from "../database/connection.ts";
import { isServiceFile, type MigrationFile, serviceFileName } from "./files.ts";

const historyTable = `${servicePrefix}migrations`;

export interface Applied {
  readonly name: string;
  readonly appliedAt: string;
  /** Null where wrangler applied the file. */
  readonly checksum: string | null;
}

export async function tableExists(connection: Connection, name: string): Promise<boolean> {
  const sql =
    connection.dialect === "postgres"
      ? "SELECT 1 WHERE to_regclass($1) IS NOT NULL"
      : "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?1";
  return (await connection.query(sql, [name])).length > 0;
}

/** Oldest first. On D1 wrangler's table says what is applied, and ours only adds the checksums. Changes nothing. */
export async function readHistory(connection: Connection): Promise<Applied[]> {
  const read = async (table: string, columns: string): Promise<Applied[]> =>
    (await tableExists(connection, table))
      ? connection.query(`SELECT name, applied_at AS "appliedAt", ${columns} FROM ${quote(table)} ORDER BY id`)
      : [];
  const ours = await read(historyTable, "checksum");
  if (!connection.d1) return ours;
  const wranglers = await read(connection.d1.migrationsTable, "NULL AS checksum");
  return wranglers
    .filter(({ name }) => !isServiceFile(name))
    .map((applied) => ours.find(({ name }) => name === applied.name) ?? applied);
}

/**
 * Opens a change: waits for other runners, and makes the history tables. SQLite's write lock needs no statement.
 * The Postgres lock ends with the transaction, so it works through a pooler and a killed runner leaves none behind.
 */
export function openHistory({ dialect, d1 }: Connection): SqlStatement[] {
  return [
    ...(dialect === "postgres" ? [`SELECT pg_advisory_xact_lock(hashtext('${historyTable}'))`] : []),
    `CREATE TABLE IF NOT EXISTS ${historyTable} (
      id integer NOT NULL, name text NOT NULL PRIMARY KEY, checksum text NOT NULL, applied_at text NOT NULL)`,
    ...(d1
      ? [
          `CREATE TABLE IF NOT EXISTS ${quote(d1.migrationsTable)} (id INTEGER PRIMARY KEY AUTOINCREMENT,
            name TEXT UNIQUE, applied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL)`,
        ]
      : []),
  ].map((sql) => ({ sql }));
}

/** Fails, by inserting a NULL, if another runner has applied or reverted anything since `history` was read. */
export function expectHistory({ d1 }: Connection, history: readonly Applied[]): SqlStatement {
  const source = d1 ? `${quote(d1.migrationsTable)} WHERE name NOT GLOB '${serviceFileName("*")}'` : historyTable;
  return {
    sql: `INSERT INTO ${historyTable} (name) SELECT NULL WHERE (SELECT count(*) FROM ${source}) <> ${history.length}`,
  };
}

export function recordApplied(connection: Connection, { name, checksum }: MigrationFile): SqlStatement[] {
  const marks = connection.dialect === "postgres" ? "$1, $2, $3" : "?1, ?2, ?3";
  return [
    // Someone who reverts by hand on D1 knows only of wrangler's table.
    ...(connection.d1 ? [{ sql: `DELETE FROM ${historyTable} WHERE name = ?1`, params: [name] }] : []),
    {
      sql: `INSERT INTO ${historyTable} (id, name, checksum, applied_at)
        SELECT coalesce(max(id), 0) + 1, ${marks} FROM ${historyTable}`,
      params: [name, checksum, new Date().toISOString().replace(/\.\d+/, "")],
    },
    ...recordForWrangler(connection, name),
  ];
}

export function recordForWrangler({ d1 }: Connection, name: string): SqlStatement[] {
  return d1 ? [{ sql: `INSERT OR IGNORE INTO ${quote(d1.migrationsTable)} (name) VALUES (?1)`, params: [name] }] : [];
}

export function recordReverted({ dialect, d1 }: Connection, name: string): SqlStatement[] {
  return [historyTable, ...(d1 ? [d1.migrationsTable] : [])].map((table) => ({
    sql: `DELETE FROM ${quote(table)} WHERE name = ${dialect === "postgres" ? "$1" : "?1"}`,
    params: [name],
  }));
}
