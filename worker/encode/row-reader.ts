/** Turns the cells of one row into its value on the wire, by the layout that the request asked for. */
import { GatewayError } from "../../schema/errors.ts";
import type { Shape } from "../../schema/response.ts";
import type { Layout, Nested, Typed } from "../bind/tree.ts";
import { boolean } from "../bind/types.ts";
import type { Dialect } from "../sql/dialect.ts";
import { jsonRowDepth } from "../sql/output.ts";
import { fromDatabase, shapeOf } from "../values/from-database.ts";
import { Misfit } from "../values/misfit.ts";

export type Cells = readonly unknown[];

export interface RowCounter {
  /** Counts rows against the limit of the whole response. */
  count(rows: number, step: number): void;
}

export interface RowReader {
  readonly shape: Shape;
  read(cells: Cells, counter: RowCounter): unknown;
}

/** A row that the database built as JSON, back as plain cells. */
export function jsonRowCells(width: number, dialect: Dialect): (row: unknown) => Cells {
  const depth = jsonRowDepth(width, dialect);
  return (row) => (depth === 0 ? (row as Cells) : (row as Cells).flat(depth));
}

export function rowReader(layout: Layout, columns: readonly Typed[], dialect: Dialect, step: number): RowReader {
  const readerOf = (part: Layout): RowReader => rowReader(part, columns, dialect, step);
  switch (layout.op) {
    case "leaf": {
      const { column, label } = layout;
      const { type } = columns[column] as Typed;
      const decode = fromDatabase(type, dialect.name);
      const read = (cells: Cells): unknown => {
        const cell = cells[column];
        try {
          return cell === null ? null : decode(cell);
        } catch (error) {
          throw error instanceof Misfit ? new GatewayError(error.code, `${label} ${error.message}`, { step }) : error;
        }
      };
      return { shape: shapeOf(type), read };
    }
    case "tuple": {
      const items = layout.items.map(readerOf);
      return { shape: { tuple: items.map(({ shape }) => shape) }, read: readAll(items) };
    }
    case "object": {
      const fields = layout.fields.map(([key, field]) => [key, readerOf(field)] as const);
      const shape = { object: fields.map(([key, field]) => [key, field.shape] as const) };
      const read = readAll(fields.map(([, field]) => field));
      const { when } = layout;
      if (when === undefined) return { shape, read };
      const isTrue = fromDatabase(boolean, dialect.name);
      return {
        shape,
        read: (cells, counter) => (cells[when] !== null && isTrue(cells[when]) ? read(cells, counter) : null),
      };
    }
    case "nested": {
      const { column } = layout;
      const { select, many } = columns[column] as Nested;
      const inner = rowReader(layout.row, select.columns, dialect, step);
      const cellsOf = jsonRowCells(select.columns.length, dialect);
      const read: RowReader["read"] = (cells, counter) => {
        const cell = cells[column];
        const json: unknown = typeof cell === "string" ? JSON.parse(cell) : cell;
        if (json === null) return null;
        if (!many) return inner.read(cellsOf(json), counter);
        const rows = json as Cells;
        counter.count(rows.length, step);
        return rows.map((row) => inner.read(cellsOf(row), counter));
      };
      return { shape: many ? { list: inner.shape } : inner.shape, read };
    }
  }
}

function readAll(parts: readonly RowReader[]): RowReader["read"] {
  const reads = parts.map(({ read }) => read);
  return (cells, counter) => reads.map((read) => read(cells, counter));
}
