import type { Catalog, Column, Table } from "../../schema/catalog.ts";
import { decodeValue } from "../../schema/values.ts";
import { qualified, quote } from "../../worker/sql/quote.ts";
import { fromDatabase, shapeOf } from "../../worker/values/from-database.ts";
import { type FakeOptions, type FakeRow, fakeRows } from "../fake/rows.ts";
import type { MemoryDatabase } from "./memory-database.ts";
import { insertRows } from "./rows.ts";

/** Adds made-up rows, which refer to the rows that are there already and collide with none. */
export async function insertFakeRows(
  database: MemoryDatabase,
  catalog: Catalog,
  options: Omit<FakeOptions, "existing">,
): Promise<void> {
  const existing: [string, FakeRow[]][] = [];
  for (const [key, table] of Object.entries(catalog.tables)) {
    if (table.kind !== "view") existing.push([key, await keysIn(database, table)]);
  }
  const made = fakeRows(catalog, { ...options, existing: Object.fromEntries(existing) });
  await insertRows(database, catalog, "fake", made);
}

async function keysIn({ driver }: MemoryDatabase, table: Table): Promise<FakeRow[]> {
  const keyed = new Set(table.keys.flatMap(({ columns }) => columns));
  const columns = Object.entries(table.columns).filter(([key, { serial }]) => serial || keyed.has(key));
  if (columns.length === 0) return [];
  const list = columns.map(([, column]) => (driver.dialect === "sqlite" ? sqliteCell(column) : quote(column.name)));
  const [rows = []] = await driver.execute(
    [{ sql: `SELECT ${list.join()} FROM ${qualified(table)}`, parameters: [] }],
    {
      writes: false,
      timeoutMs: Number.POSITIVE_INFINITY,
      maxBytes: Number.POSITIVE_INFINITY,
    },
  );
  const readers = columns.map(([key, { type }]) => ({
    key,
    shape: shapeOf(type),
    read: fromDatabase(type, driver.dialect),
  }));
  return rows.map((cells) =>
    Object.fromEntries(
      readers.map(({ key, shape, read }, i) => [key, cells[i] === null ? null : decodeValue(shape, read(cells[i]))]),
    ),
  );
}

/** A driver carries neither bytes nor 64 bits. */
function sqliteCell({ name, type }: Column): string {
  if (type.kind === "bytes") return `hex(${quote(name)})`;
  return type.kind === "bigint" ? `CAST(${quote(name)} AS TEXT)` : quote(name);
}
