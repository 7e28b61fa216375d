/** The catalog as clients see it. Requests are bound against this, and clients are generated from it. */
import type { Column, ExposedCatalog, ExposedTable, Relation, Table } from "../../schema/catalog.ts";
import type { Rules, TableRules } from "./rules.ts";

/** The parts of a table's rules that are the same for every caller. */
export interface Grant {
  readonly hidden: ReadonlySet<string>;
  readonly insert: readonly string[] | undefined;
  readonly update: readonly string[] | undefined;
  readonly cacheSeconds: number | undefined;
}

export function expose(rules: Rules, grants: ReadonlyMap<string, Grant>): ExposedCatalog {
  const { catalog } = rules;
  // By key, since a generated schema builds a table only when it is read.
  const pick = <T>(all: Readonly<Record<string, T>>, names: ReadonlyMap<string, unknown>): Record<string, T> =>
    Object.fromEntries(Object.keys(all).flatMap((name) => (names.has(name) ? [[name, all[name] as T]] : [])));

  const shows = (table: string, columns: readonly string[]): boolean =>
    columns.every((column) => grants.get(table)?.hidden.has(column) === false);
  const masks = (table: string, columns: readonly string[]): boolean =>
    columns.some((column) => rules.tables.get(table)?.masks.has(column));

  const exposeRelation = (from: string, [name, relation]: [string, Relation]): [string, Relation][] => {
    const { table, columns, references, cardinality } = relation;
    const read = rules.tables.get(table)?.read;
    if (!read || !shows(from, columns) || !shows(table, references)) return [];
    const mayMiss = read.where !== undefined || masks(from, columns) || masks(table, references);
    return [[name, cardinality === "one" && mayMiss ? { ...relation, cardinality: "optional" } : relation]];
  };

  const exposeTable = (name: string, table: Table): ExposedTable => {
    const { read, masks: masked, delete: remove } = rules.tables.get(name) as TableRules;
    const { hidden, insert, update, cacheSeconds } = grants.get(name) as Grant;
    const columns = (): Record<string, Column> =>
      Object.fromEntries(
        Object.entries(table.columns)
          .filter(([key]) => !hidden.has(key))
          .map(([key, column]) => [key, masked.has(key) ? { ...column, nullable: true } : column]),
      );
    return {
      ...table,
      columns: hidden.size + masked.size === 0 ? table.columns : columns(),
      keys: table.keys.filter((key) => shows(name, key.columns)),
      relations: Object.fromEntries(Object.entries(table.relations).flatMap((entry) => exposeRelation(name, entry))),
      read: read !== undefined,
      insert,
      update,
      delete: remove !== undefined,
      required: (insert ?? []).filter((key) => isRequired(table.columns[key])),
      filtered: read?.where !== undefined,
      narrowed: hidden.size > 0,
      masked: [...masked.keys()],
      cacheSeconds,
    };
  };

  const tables = Object.entries(pick(catalog.tables, grants)).map(([name, table]) => [name, exposeTable(name, table)]);
  return {
    ...catalog,
    tables: Object.fromEntries(tables),
    functions: pick(catalog.functions, rules.functions),
    queries: pick(catalog.queries, rules.queries),
  };
}

export function isRequired(column: Column | undefined): boolean {
  return !column?.nullable && column?.default === undefined && !column?.serial;
}
