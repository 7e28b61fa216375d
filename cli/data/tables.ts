import type { Catalog, Column, Table } from "../../schema/catalog.ts";
import { CliError, usageExitCode } from "../cli-error.ts";
import type { Config } from "../config/load.ts";
import type { Connection } from "../database/connection.ts";
import { readCatalog } from "../generate/read-catalog.ts";

/** A table or column, with the name that clients use for it. */
export type Keyed<T> = T & { readonly key: string };

/** The config's names and type overrides apply. Its globs do not: a table can hold data that clients never see. */
export async function catalogForData(
  connection: Connection,
  config: Config,
  tableNames: readonly string[],
): Promise<Catalog> {
  const { schemas = ["public"] } = config.catalog;
  const named = tableNames.flatMap((name) => /^([^.]+)\./.exec(name)?.[1] ?? []);
  const settings = {
    ...config.catalog,
    ...(tableNames.length > 0 && { include: undefined, exclude: [] }),
    ...(connection.dialect === "postgres" && { schemas: [...new Set([...schemas, ...named])] }),
  };
  return (await readCatalog(connection, { ...config, catalog: settings, queries: undefined })).catalog;
}

export function findTable(catalog: Catalog, given: string): Keyed<Table> {
  const tables = Object.entries(catalog.tables).map(([key, table]) => ({ ...table, key }));
  const spellings = ({ key, schema, name }: Keyed<Table>): string[] => [
    key.includes(".") ? `${schema}.${name}` : name,
    key,
    `${schema}.${name}`,
  ];
  const table = findByName(tables, spellings, given);
  if (table) return table;
  const names = tables.map((each) => spellings(each)[0]);
  const listed = names.slice(0, 40).join(", ") + (names.length > 40 ? ", …" : "");
  throw new CliError(`There is no table "${given}". The database has ${listed || "no tables"}.`, usageExitCode);
}

export function columnsOf(table: Table): Keyed<Column>[] {
  return Object.entries(table.columns).map(([key, column]) => ({ ...column, key }));
}

export function findColumn(columns: readonly Keyed<Column>[], given: string): Keyed<Column> | undefined {
  return findByName(columns, ({ name, key }) => [name, key], given);
}

/** For a name in a flag. */
export function requireColumn(table: Table, given: string): Keyed<Column> {
  const column = findColumn(columnsOf(table), given);
  if (column) return column;
  throw new CliError(`${noSuchColumn(table, given)}.`, usageExitCode);
}

export function noSuchColumn(table: Table, given: string): string {
  return `${table.name} has no column ${JSON.stringify(given)} (it has ${columnsOf(table)
    .map(({ name }) => name)
    .join(", ")})`;
}

/** The database's own names of columns that the catalog gives by key. */
export function columnNames(table: Table, keys: readonly string[]): string[] {
  return keys.map((key) => table.columns[key]?.name ?? key);
}

/** `Unit Price `, `unit_price` and `UNITPRICE` are one name. */
export function looseName(name: string): string {
  return (
    name
      .normalize("NFKC")
      .toLowerCase()
      .replace(/[^\p{L}\p{M}\p{N}]/gu, "") || name
  );
}

/** An exact spelling wins, in the order given. A loose one counts only if it fits a single item. */
function findByName<T>(items: readonly T[], spellings: (item: T) => readonly string[], given: string): T | undefined {
  const exact =
    items.find((item) => spellings(item)[0] === given) ?? items.find((item) => spellings(item).includes(given));
  if (exact) return exact;
  const loose = items.filter((item) => spellings(item).some((name) => looseName(name) === looseName(given)));
  return loose.length === 1 ? loose[0] : undefined;
}
