/** The rows that an insert or an update carries. They are bound as a few lists, so their number never changes the SQL. */
import type * as wire from "../../schema/request.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { tagOf, untag } from "../values/tagged.ts";
import { overLimit, refusal, type Scope } from "./binder.ts";
import { number, predicate, sourceOf } from "./construct.ts";
import { bindExpression } from "./expression.ts";
import { valueParameter } from "./parameters.ts";
import { type Branch, type ColumnRef, columnName, type Expr, type RowsColumn, type Source } from "./tree.ts";
import { assignable, integer } from "./types.ts";

export interface CarriedRows {
  /**
   * The value that each row gives for the column at this position, or undefined if none gives one.
   * `whenAbsent` stands in for the rows that give none.
   */
  column(position: number, type: ValueType, storing: boolean, whenAbsent: () => Expr): Expr | undefined;
  /** Call it after the last `column`. */
  source(): Source;
}

/** What a cell is: one of these, or the index of an expression. */
const plain = -2;
const absent = -1;

function sortOfCell(cell: unknown): unknown {
  if (typeof cell !== "object" || cell === null) return plain;
  const tag = tagOf(cell);
  if (tag === "$absent") return absent;
  if (tag !== "$expression") return plain;
  const index = untag(cell, "$expression");
  return Number.isInteger(index) && (index as number) >= 0 ? index : Number.MAX_SAFE_INTEGER;
}

export function bindCarriedRows(node: wire.Rows, scope: Scope, path: string): CarriedRows {
  const { binder } = scope;
  const { index } = node.values;
  const id = binder.nextId();
  const width = node.columns.length;
  if (new Set(node.columns).size < width)
    throw refusal("invalid_request", `${path}.columns`, "a column is named twice");
  valueParameter(binder, index, `${path}.values`);
  const expressions = (node.expressions ?? []).map((each, i) =>
    bindExpression(each, scope, `${path}.expressions[${i}]`),
  );

  const rowsIn = (values: readonly unknown[]): readonly (readonly unknown[])[] => values[index] as unknown[][];
  const sorts: number[][] = JSON.parse(
    binder.observe((values) => {
      const rows = rowsIn(values);
      if (!Array.isArray(rows) || !rows.every((row) => Array.isArray(row) && row.length === width)) {
        throw refusal("invalid_request", `${path}.values`, `expected a list of rows, each with ${width} cells`);
      }
      if (rows.length > binder.limits.listLength)
        throw overLimit(binder, "listLength", `${path}.values`, "there are too many rows");
      return JSON.stringify(node.columns.map((_, i) => [...new Set(rows.map((row) => sortOfCell(row[i])))].sort()));
    }),
  );

  const columns: RowsColumn[] = [];
  const carry = (position: number, type: ValueType, storing: boolean, pick: (cell: unknown) => unknown): ColumnRef => {
    columns.push({
      type,
      storing,
      cells: ({ values }) => rowsIn(values).map((row) => pick(row[position])),
      place: (row) => ({
        path: `${path}.values[${row}][${position}]`,
        subject: `${node.columns[position]} of row ${row}`,
      }),
    });
    return { op: "column", source: id, name: columnName(columns.length - 1), type, nullable: true };
  };

  return {
    column: (position, type, storing, whenAbsent) => {
      const found = sorts[position]?.length ? sorts[position] : [plain];
      if (found.every((sort) => sort === absent)) return undefined;
      const [otherwise, ...others] = found
        .toSorted((a, b) => a - b)
        .map((sort) => {
          if (sort === absent) return { sort, result: whenAbsent() };
          if (sort === plain) {
            const pick =
              found.length > 1
                ? (cell: unknown) => (sortOfCell(cell) === plain ? cell : null)
                : (cell: unknown) => cell;
            return { sort, result: carry(position, type, storing, pick) };
          }
          const expr = expressions[sort];
          if (!expr)
            throw refusal("invalid_request", `${path}.values`, "a cell names an expression that the rows do not have");
          return { sort, result: assignable(binder, expr, type, `${path}.expressions[${sort}]`) };
        });
      if (others.length === 0) return otherwise?.result;
      const sortOfRow = carry(position, integer, false, sortOfCell);
      const branches = others.map(
        ({ sort, result }): Branch => ({ when: predicate("eq", sortOfRow, number(sort)), result }),
      );
      return { op: "case", branches, otherwise: otherwise?.result, type, nullable: true };
    },
    source: () => {
      // Something has to say how many rows there are.
      if (columns.length === 0) carry(0, integer, false, () => null);
      return sourceOf(id, { op: "rows", columns });
    },
  };
}
