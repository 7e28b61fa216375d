/** How each sort of source looks to the expressions of its query. */
import type { Column } from "../../schema/catalog.ts";
import { type Binder, type Row, refusal, type VisibleTable } from "./binder.ts";
import { always } from "./construct.ts";
import { resolve } from "./names.ts";
import type { ColumnRef, Expr } from "./tree.ts";

/** A column as the database has it, which no mask applies to. */
export function storedColumn(source: number, { name, type, nullable = false }: Column): ColumnRef {
  return { op: "column", source, name, type, nullable };
}

/** Columns by name, as a function or a `.sql` file gives them. */
export function namedRow(id: number, owner: string, columns: Readonly<Record<string, Column>>): Row {
  return {
    id,
    column: (name, path) => ({
      ...storedColumn(id, resolve(columns, `${name}`, `${owner} has no column`, path)),
      path,
    }),
    present: () => always,
    key: () => undefined,
  };
}

export function tableRow(binder: Binder, id: number, name: string, table: VisibleTable): Row {
  const plain = namedRow(id, name, table.columns);
  const column: Row["column"] = (key, path) => {
    const ref = plain.column(key, path) as ColumnRef;
    return binder.trusted ? ref : { ...ref, named: { table: name, column: `${key}` } };
  };
  const key: Row["key"] = () => {
    // A view's columns all count as nullable, so there the configured key is taken on trust.
    const identifies = (each: string, primary = false): boolean =>
      !table.masked?.includes(each) && ((primary && table.kind === "view") || !table.columns[each]?.nullable);
    const found = table.keys.find(({ columns, primary }) => columns.every((each) => identifies(each, primary)));
    return found?.columns.map((each) => column(each, ""));
  };
  return { ...plain, table, column, key };
}

/** Columns by position, as a query gives them. */
export function positionalRow(id: number, columns: readonly ColumnRef[], key: Row["key"]): Row {
  const column = (position: string | number, path: string): Expr => {
    const found = typeof position === "number" ? columns[position] : undefined;
    if (!found)
      throw refusal("unknown_name", path, `the query has ${columns.length} columns, which go by position from 0`);
    return { ...found, path };
  };
  return { id, column, present: () => always, key };
}
