/**
 * Builds tables from a catalog, for apps that have no migrations to give. A catalog holds no SQL for views or generated
 * columns, so these become plain tables and columns, which a test seeds with what they should show.
 */
import { type Catalog, type Column, lookup, type Table } from "../../schema/catalog.ts";
import { qualified, quote } from "../../worker/sql/quote.ts";
import { columnNames, quoteText, sequenceOf } from "./names.ts";
import { postgresTypes } from "./postgres-types.ts";

export interface Structure {
  readonly script: string;
  /** Each may call a function that only the real database has. */
  readonly defaults: readonly { readonly column: string; readonly sql: string }[];
}

export function structureOf(catalog: Catalog): Structure {
  if (catalog.dialect === "postgres") return postgresStructure(catalog);
  const tables = Object.values(catalog.tables).map((table) => sqliteTable(catalog, table));
  return { script: tables.join(";\n"), defaults: [] };
}

function sqliteTable(catalog: Catalog, table: Table): string {
  const columns = Object.values(table.columns);
  if (table.kind === "fts5") {
    const indexed = columns.filter(({ serial }) => !serial).map(({ name }) => quote(name));
    return `CREATE VIRTUAL TABLE ${qualified(table)} USING fts5(${indexed.join(", ")})`;
  }
  const parts = [...columns.map(sqliteColumn), ...keysOf(table), ...foreignKeysOf(catalog, table)];
  return `CREATE TABLE ${qualified(table)} (${parts.join(", ")})${table.withoutRowid ? " WITHOUT ROWID" : ""}`;
}

function sqliteColumn(column: Column): string {
  const { name, declared = "", type, serial, collation } = column;
  // Outside a STRICT table, ANY would turn text that looks like a number into one.
  const parts = [quote(name), /^any$/i.test(declared) ? "" : declared];
  if (collation) parts.push(`COLLATE ${collation}`);
  if (isRequired(column) && !serial) parts.push("NOT NULL");
  if (column.default !== undefined && !serial) parts.push(`DEFAULT ${column.default}`);
  if (type.values) parts.push(`CHECK (${quote(name)} IN (${type.values.map(quoteText).join(", ")}))`);
  return parts.join(" ");
}

function postgresStructure(catalog: Catalog): Structure {
  const tables = Object.values(catalog.tables);
  const columns = tables.flatMap((table) => Object.values(table.columns));
  const types = postgresTypes(columns);
  const sequences = columns.flatMap((column) => sequenceOf(column.default) ?? []);
  const schemas = [...tables.map(qualified), ...sequences, ...types.names].flatMap(
    (name) => /^("(?:[^"]|"")+"|[^".]+)\./.exec(name)?.[1] ?? [],
  );
  const createTable = (table: Table): string => {
    const own = Object.values(table.columns).map(
      (column) => `${quote(column.name)} ${types.of(column)}${isRequired(column) ? " NOT NULL" : ""}`,
    );
    return `CREATE TABLE ${qualified(table)} (${[...own, ...keysOf(table)].join(", ")})`;
  };
  const statements = [
    ...schemas.map((schema) => `CREATE SCHEMA IF NOT EXISTS ${schema}`),
    ...types.statements,
    ...sequences.map((sequence) => `CREATE SEQUENCE ${sequence}`),
    ...tables.map(createTable),
    ...tables.flatMap((table) =>
      foreignKeysOf(catalog, table).map((key) => `ALTER TABLE ${qualified(table)} ADD ${key}`),
    ),
  ];
  const defaults = Object.entries(catalog.tables).flatMap(([tableKey, table]) =>
    Object.entries(table.columns)
      .filter(([, column]) => column.default !== undefined)
      .map(([key, column]) => ({
        column: `${tableKey}.${key}`,
        sql: `ALTER TABLE ${qualified(table)} ALTER ${quote(column.name)} SET DEFAULT ${column.default}`,
      })),
  );
  return { script: [...new Set(statements)].join(";\n"), defaults };
}

/** Nothing here computes a generated column, so an insert must be able to leave it empty. */
function isRequired(column: Column): boolean {
  return !column.nullable && (!column.generated || column.serial === true);
}

function named(constraint: string | undefined): string {
  return constraint === undefined ? "" : `CONSTRAINT ${quote(constraint)} `;
}

function keysOf(table: Table): string[] {
  return table.keys.map(
    ({ columns, primary, constraint }) =>
      `${named(constraint)}${primary ? "PRIMARY KEY" : "UNIQUE"} (${columnNames(table, columns)})`,
  );
}

function foreignKeysOf(catalog: Catalog, table: Table): string[] {
  return Object.values(table.relations).flatMap(({ foreignKey, columns, references, table: targetKey }) => {
    const target = lookup(catalog.tables, targetKey);
    if (!foreignKey || !target) return [];
    const { constraint, onDelete = "no action", onUpdate = "no action" } = foreignKey;
    return (
      `${named(constraint)}FOREIGN KEY (${columnNames(table, columns)}) ` +
      `REFERENCES ${qualified(target)} (${columnNames(target, references)}) ON DELETE ${onDelete} ON UPDATE ${onUpdate}`
    );
  });
}
