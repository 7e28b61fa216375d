import { type Catalog, lookup, type Relation, type Table } from "../../schema/catalog.ts";

export function tableOf(catalog: Catalog, key: string): Table {
  const table = lookup(catalog.tables, key);
  if (!table) throw new FakeRowsError(`There is no table "${key}" to make rows for.`);
  return table;
}

/** Rows cannot be made as asked. The message says what to change. */
export class FakeRowsError extends Error {
  override readonly name = "FakeRowsError";
}

export function foreignKeysOf(table: Table): Relation[] {
  return Object.values(table.relations).filter(({ foreignKey }) => foreignKey);
}

/** A foreign key is not checked when any of its columns is NULL. */
export function isRequired(table: Table, { columns }: Relation): boolean {
  return columns.every((column) => !table.columns[column]?.nullable);
}

/** Parents before children. A cycle is cut at a nullable key where it has one. */
export function parentsFirst(catalog: Catalog, keys: Iterable<string>): string[] {
  const waiting = new Set(keys);
  const ordered: string[] = [];
  const blockers = (key: string): Relation[] =>
    foreignKeysOf(tableOf(catalog, key)).filter(({ table }) => table !== key && waiting.has(table));

  while (waiting.size > 0) {
    // Walking from child to parent ends at a table that waits for nothing, or comes round to one it has passed.
    const path: string[] = [];
    let [key] = waiting;
    for (; key !== undefined && !path.includes(key); key = blockers(key)[0]?.table) path.push(key);
    const choices = path.slice(key === undefined ? -1 : path.indexOf(key));
    const free = (each: string): boolean => !blockers(each).some((link) => isRequired(tableOf(catalog, each), link));
    const next = choices.find(free) ?? [...waiting].find(free) ?? (choices[0] as string);
    ordered.push(next);
    waiting.delete(next);
  }
  return ordered;
}
