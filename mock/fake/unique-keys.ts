import type { Table } from "../../schema/catalog.ts";

/** Keyed by the column names that clients use, with values as the SDK takes them. An absent column takes its default. */
export type FakeRow = Record<string, unknown>;

/** The same for values that a database may hold equal: 1 and 1n, 1.5 and 1.50, and text in another case. */
function identity(value: unknown): string {
  if (value instanceof Date) return identity(value.toISOString());
  const text = typeof value === "object" ? JSON.stringify(value) : String(value);
  return text
    .toLowerCase()
    .trimEnd()
    .replace(/(?:\.0+|(\.\d*[1-9])0+)(z?)$/, "$1$2");
}

/** Remembers the values that a table's rows have taken in each of its unique keys. */
export class UniqueKeys {
  readonly #keys: readonly { readonly columns: readonly string[]; readonly taken: Map<string, FakeRow> }[];

  constructor(table: Table, rows: readonly FakeRow[]) {
    this.#keys = table.keys.map(({ columns }) => ({ columns, taken: new Map() }));
    for (const row of rows) this.add(row);
  }

  add(row: FakeRow): void {
    for (const { columns, taken } of this.#keys) {
      const id = entryOf(row, columns);
      if (id !== undefined) taken.set(id, row);
    }
  }

  /** A key with a column that is NULL, or has no value yet, collides with nothing. */
  collides(row: FakeRow): boolean {
    return this.#keys.some(({ columns, taken }) => {
      const id = entryOf(row, columns);
      return id !== undefined && (taken.get(id) ?? row) !== row;
    });
  }
}

function entryOf(row: FakeRow, columns: readonly string[]): string | undefined {
  const values = columns.map((column) => row[column]);
  return values.some((value) => value === null || value === undefined) ? undefined : values.map(identity).join("\0");
}
