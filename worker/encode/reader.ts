import { GatewayError } from "../../schema/errors.ts";
import type { Shape } from "../../schema/response.ts";
import { outputsOf, type Paging, type Step } from "../bind/steps.ts";
import type { Typed } from "../bind/tree.ts";
import type { Rows } from "../drivers/driver.ts";
import { aborted } from "../sql/abort.ts";
import type { Delivery } from "../sql/batch.ts";
import type { Dialect } from "../sql/dialect.ts";
import { writeCursor } from "./cursor.ts";
import { type Cells, jsonRowCells, type RowCounter, type RowReader, rowReader } from "./row-reader.ts";

/** Turns the rows of a plan's statements into one step's result. */
export interface ResultReader {
  /** The result's shape, as JSON. */
  readonly shape: string;
  read(results: readonly Rows[], context: ReadContext): unknown;
}

export interface ReadContext extends RowCounter {
  readonly values: readonly unknown[];
}

export function resultReader(step: Step, index: number, delivery: Delivery, dialect: Dialect): ResultReader {
  const reader = (shape: Shape, read: ResultReader["read"]): ResultReader => ({ shape: JSON.stringify(shape), read });
  const countIn = (results: readonly Rows[]): number =>
    delivery.count === undefined ? (results[delivery.rows] as Rows).length : Number(results[delivery.count]?.[0]?.[0]);
  const layout = step.op === "read" || step.op === "raw" ? step.layout : step.returning?.layout;
  if (!layout) return reader({ object: [["count", "integer"]] }, (results) => [countIn(results)]);

  const columns = outputsOf(step);
  const row = rowReader(layout, columns, dialect, index);
  const rowsIn = rowsReader(delivery, columns.length, dialect);
  const readRows = (rows: readonly Cells[], context: ReadContext): unknown[] => {
    context.count(rows.length, index);
    return rows.map((cells) => row.read(cells, context));
  };

  if (step.op === "read" && step.page) {
    const { size, after, total } = step.page;
    const cursorAfter = cursorWriter(step.page, columns, dialect, index);
    const totalField = total ? [["total", "integer"] as const] : [];
    return reader({ object: [["rows", { list: row.shape }], ["next", "text"], ...totalField] }, (results, context) => {
      const found = rowsIn(results);
      const rows = found.slice(0, size(context.values));
      const next = found.length > rows.length ? cursorAfter(rows.at(-1) as Cells, context) : null;
      if (next !== null && next === after(context.values)) {
        const problem = "a sort key holds a value that does not fit its column's type, so the pages would never end";
        throw new GatewayError("out_of_range", problem, { step: index });
      }
      return [readRows(rows, context), next, ...(total ? [countIn(results)] : [])];
    });
  }
  if (step.take === "all") return reader({ list: row.shape }, (results, context) => readRows(rowsIn(results), context));
  return reader(row.shape, (results, context) => {
    const rows = rowsIn(results);
    if (step.take === "one" && rows.length !== 1) throw aborted(rows.length === 0 ? "none" : "several", index);
    return rows[0] ? row.read(rows[0], context) : null;
  });
}

function rowsReader(
  { form, rows }: Delivery,
  width: number,
  dialect: Dialect,
): (results: readonly Rows[]) => readonly Cells[] {
  const cellsOf = jsonRowCells(width, dialect);
  switch (form) {
    case "cells":
      return (results) => results[rows] as Rows;
    case "json":
      return (results) => (results[rows] as Rows).map(([row]) => cellsOf(JSON.parse(row as string)));
    case "packed":
      return (results) => (JSON.parse(results[rows]?.[0]?.[1] as string) as unknown[]).map(cellsOf);
  }
}

function cursorWriter(
  { firstKey, fingerprint }: Paging,
  columns: readonly Typed[],
  dialect: Dialect,
  step: number,
): RowReader["read"] {
  const items = columns
    .slice(firstKey)
    .map((_, i) => ({ op: "leaf", column: firstKey + i, label: "a sort key" }) as const);
  const keys = rowReader({ op: "tuple", items }, columns, dialect, step);
  return (cells, counter) => writeCursor(fingerprint, keys.read(cells, counter) as unknown[]);
}
