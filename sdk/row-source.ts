import type { Source } from "../schema/request.ts";
import { numberOf, type Scope, type Token } from "./scope.ts";
import { isNested, mapLeaves } from "./structure.ts";
import { Term } from "./term.ts";

export type ColumnOf = (name: string | number) => Term;

/** What every `Source` is at run time. */
export interface RowSource {
  renderSource(scope: Scope): Source;
  /** The row that a callback gets. `present` is given when a left join may find none. */
  createRow(column: ColumnOf, present?: Term): unknown;
}

/** The row of the source at `position` among those that `token` stands for. */
export function rowOf(source: RowSource, token: Token, position: number, optional?: boolean): unknown {
  if (!source?.createRow) throw new TypeError("Expected a table, a query or a function that returns rows");
  return source.createRow(
    (name) => new Term((scope) => ({ op: "column", source: numberOf(scope, token, position), name })),
    optional ? new Term((scope) => ({ op: "present", source: numberOf(scope, token, position) })) : undefined,
  );
}

/** The row of a source that is a query: the structure it selects, with a column for each leaf. */
export function derivedRow(selected: unknown, column: ColumnOf, present?: Term): unknown {
  let position = 0;
  const next = (leaf: unknown): Term => {
    if (isNested(leaf)) throw new TypeError("A query with nested rows cannot be a source: nest them afterwards");
    return column(position++);
  };
  return mapLeaves(selected, next, present);
}

export function derivedSource(selected: unknown, renderSource: RowSource["renderSource"]): RowSource {
  return { renderSource, createRow: (column, present) => derivedRow(selected, column, present) };
}
