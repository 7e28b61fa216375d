/** Puts rows into the database behind the policy's back, through the same codecs as a client's values. */
import { type Catalog, type Column, type DialectName, lookup, type Table } from "../../schema/catalog.ts";
import { encodeValue } from "../../schema/values.ts";
import { DriverError, type SqlValue, type Statement } from "../../worker/drivers/driver.ts";
import { describe } from "../../worker/drivers/failures.ts";
import { qualified, quote } from "../../worker/sql/quote.ts";
import { toDatabase } from "../../worker/values/to-database.ts";
import type { MemoryDatabase } from "./memory-database.ts";
import { columnNames, quoteText, sequenceOf } from "./names.ts";

/** Keyed by the names that clients use, with values as the SDK takes them. */
export type Row = Readonly<Record<string, unknown>>;

export interface TableRows {
  readonly table: string;
  readonly rows: readonly Row[];
}

interface Insert extends Statement {
  /** Such as `seed.track[3]`. */
  readonly place: string;
}

/** All or nothing, in any order of tables. `source` names the option or method, for errors. */
export async function insertRows(
  database: MemoryDatabase,
  catalog: Catalog,
  source: string,
  tables: readonly TableRows[],
): Promise<void> {
  const statements = tables.flatMap(({ table, rows }) => insertsFor(catalog, `${source}.${table}`, table, rows));
  if (statements.length === 0) return;
  try {
    await database.load(statements);
  } catch (cause) {
    const failed = cause instanceof DriverError ? statements[cause.details.statement ?? -1] : undefined;
    throw new Error(`${failed?.place ?? source}: ${describe(cause)}`, { cause });
  }
}

function insertsFor({ tables, dialect }: Catalog, place: string, key: string, rows: readonly Row[]): Insert[] {
  const table = lookup(tables, key);
  if (!table) throw new TypeError(`${place}: the schema has no such table`);
  if (!Array.isArray(rows)) throw new TypeError(`${place} must be a list of rows`);
  const serials = dialect === "postgres" ? Object.entries(table.columns).filter(([, column]) => column.serial) : [];
  return rows.flatMap((row, index) => [
    insertOf(table, dialect, `${place}[${index}]`, row),
    // Once after each run of rows that bring their own numbers.
    ...serials
      .filter(([name]) => row[name] !== undefined && rows[index + 1]?.[name] === undefined)
      .map(([, column]) => ({ place, sql: advanceSequence(table, column), parameters: [] })),
  ]);
}

function insertOf(table: Table, dialect: DialectName, place: string, row: Row): Insert {
  const keys = Object.keys(row).filter((key) => row[key] !== undefined);
  const cells = keys.map((key, index) => {
    const column = lookup(table.columns, key);
    if (!column) throw new TypeError(`${place}.${key}: the table has no such column`);
    const placeholder = dialect === "postgres" ? `$${index + 1}` : sqlitePlaceholder(column, index + 1);
    return { placeholder, value: cellOf(column, dialect, `${place}.${key}`, row[key]) };
  });
  const overriding = dialect === "postgres" ? " OVERRIDING SYSTEM VALUE" : "";
  const values = `(${columnNames(table, keys)})${overriding} VALUES (${cells.map((cell) => cell.placeholder).join()})`;
  const sql = `INSERT INTO ${qualified(table)} ${keys.length > 0 ? values : "DEFAULT VALUES"}`;
  return { place, sql, parameters: cells.map(({ value }) => value) };
}

function cellOf({ type }: Column, dialect: DialectName, place: string, value: unknown): SqlValue {
  try {
    return toDatabase(type, dialect, true)(encodeValue(value));
  } catch (cause) {
    throw new TypeError(`${place}: ${describe(cause)}`, { cause });
  }
}

/** The codecs give SQLite its bytes as hex, and some numbers as text. */
function sqlitePlaceholder({ type: { kind } }: Column, position: number): string {
  if (kind === "bytes") return `unhex(?${position})`;
  if (kind === "float") return `CAST(?${position} AS REAL)`;
  return kind === "integer" || kind === "bigint" ? `CAST(?${position} AS INTEGER)` : `?${position}`;
}

/** SQLite numbers a row after the highest so far. Postgres must be told to. */
function advanceSequence(table: Table, column: Column): string {
  const sequence = quoteText(sequenceOf(column.default) ?? "");
  const highest = `max(${quote(column.name)})`;
  return `SELECT setval(${sequence}, ${highest}) FROM ${qualified(table)}
    HAVING ${highest} >= coalesce(pg_sequence_last_value(${sequence}), 1)`;
}
