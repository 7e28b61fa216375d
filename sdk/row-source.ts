import type { Source } from "../schema/request.ts";
import { numberOf, type Template, type Token } from "./scope.ts";
import { mapLeaves } from "./structure.ts";
import { isQuery, Term } from "./term.ts";

export type ColumnOf = (name: string | number) => Term;

/** What every `Source` is at run time. */
export interface RowSource {
  readonly source: Template<Source>;
  /** The row that a callback gets. `present` is given when a left join may find none. */
  createRow(column: ColumnOf, present?: Term): unknown;
}

/** The row of the source at `position` among those that `token` stands for. */
export function rowOf(from: RowSource, token: Token, position: number, optional?: boolean): unknown {
  if (!from?.createRow) throw new TypeError("Expected a table or a query");
  const source = numberOf(token, position);
  return from.createRow(
    (name) => new Term({ op: "column", source, name }),
    optional ? new Term({ op: "present", source }) : undefined,
  );
}

/** A source whose rows have the structure that a query selects, with a column for each leaf. */
export function derivedSource(selected: unknown, source: Template<Source>): RowSource {
  return {
    source,
    createRow(column, present) {
      let position = 0;
      const next = (leaf: unknown): Term => {
        if (isQuery(leaf)) throw new TypeError("A query with nested rows cannot be a source");
        return column(position++);
      };
      return mapLeaves(selected, next, present);
    },
  };
}

/** A query is a source by way of its selection. */
export function toSource(from: unknown): RowSource {
  return isQuery(from) ? derivedSource(from.clauses.selected, { op: "query", query: from }) : (from as RowSource);
}
