/** Queries at run time. types/query.ts has their types and their documentation. */
import type { Ordering, Query, SelectStep, Source } from "../schema/request.ts";
import { encodeValue } from "../schema/values.ts";
import { type ColumnOf, derivedRow, derivedSource, type RowSource, rowOf } from "./row-source.ts";
import {
  addStep,
  addValue,
  type Reader,
  type Render,
  type Scope,
  type Statement,
  type Token,
  withRows,
} from "./scope.ts";
import { align, capture, renderSelection } from "./structure.ts";
import { narrowed, renderAll, Term, toOrderings, toTerm } from "./term.ts";
import type { PageOptions } from "./types/query.ts";

export type Callback = (...rows: unknown[]) => unknown;

type SetOperation = "union" | "unionAll" | "intersect" | "except";

interface Joined {
  readonly source: RowSource;
  readonly kind: "inner" | "left";
  readonly on: Term;
}

interface Clauses {
  readonly first: RowSource;
  readonly joins?: readonly Joined[];
  /** One for each callback so far. */
  readonly tokens: readonly Token[];
  readonly selected: unknown;
  /** Something other than the default selection may decide how many rows there are. */
  readonly shaped?: boolean;
  readonly where?: Term;
  readonly groupBy?: readonly Term[];
  readonly having?: Term;
  readonly distinct?: boolean;
  readonly orderBy?: readonly Render<Ordering>[];
  readonly limit?: unknown;
  readonly offset?: unknown;
  /** It gives its first row or null, rather than a list. */
  readonly single?: boolean;
}

export class Select implements RowSource, Statement {
  declare readonly clauses: Clauses;
  /** Set while it is nothing but a set operation, so that a chain of them stays flat. */
  declare operands?: { readonly op: SetOperation; readonly queries: readonly Select[] };

  constructor(clauses: Clauses) {
    this.clauses = clauses;
  }

  get [Symbol.toStringTag](): string {
    return "Query";
  }

  get singleRow(): unknown {
    return this.clauses.single && this.clauses.selected;
  }

  with(changes: Partial<Clauses>): Select {
    return new Select({ ...this.clauses, ...changes });
  }

  /** Calls back with rows that no other callback has. */
  record(callback: Callback, toClauses: (result: unknown) => Partial<Clauses>, ...joining: RowSource[]): Select {
    const { first, joins = [], tokens } = this.clauses;
    const token = {};
    const rows = [
      rowOf(first, token, 0),
      ...joins.map(({ source, kind }, index) => rowOf(source, token, index + 1, kind === "left")),
    ];
    for (const source of joining) rows.push(rowOf(source, token, rows.length));
    return this.with({ tokens: [...tokens, token], ...toClauses(callback(...rows)) });
  }

  /** For a clause that SQL applies before `limit`: written after it, it would read as if it came after. */
  uncut(): this {
    if ("limit" in this.clauses || "offset" in this.clauses) {
      throw new TypeError("Join, filter, group and sort before limit and offset, or wrap the query in from()");
    }
    return this;
  }

  join(kind: "inner" | "left", source: RowSource, on: Callback): Select {
    const { joins = [] } = this.clauses;
    const add = (condition: unknown): Partial<Clauses> => ({
      joins: [...joins, { kind, source, on: toTerm(condition) }],
    });
    return this.uncut().record(on, add, source);
  }

  innerJoin(source: RowSource, on: Callback): Select {
    return this.join("inner", source, on);
  }

  leftJoin(source: RowSource, on: Callback): Select {
    return this.join("left", source, on);
  }

  where(callback: Callback): Select {
    return this.uncut().record(callback, (condition) => ({ where: narrowed(this.clauses.where, condition) }));
  }

  groupBy(callback: Callback): Select {
    const { groupBy = [] } = this.clauses;
    return this.uncut().record(callback, (keys) => ({ groupBy: [...groupBy, ...[keys].flat().map(toTerm)] }));
  }

  having(callback: Callback): Select {
    return this.uncut().record(callback, (condition) => ({ having: narrowed(this.clauses.having, condition) }));
  }

  orderBy(callback: Callback): Select {
    const { orderBy = [] } = this.clauses;
    return this.uncut().record(callback, (keys) => ({ orderBy: [...orderBy, ...toOrderings(keys)] }));
  }

  select(callback: Callback): Select {
    return this.record(callback, (selected) => ({ selected: capture(selected), shaped: true }));
  }

  distinct(): Select {
    return this.uncut().with({ distinct: true, shaped: true });
  }

  limit(rows: number): Select {
    return this.with({ limit: encodeValue(rows) });
  }

  offset(rows: number): Select {
    return this.with({ offset: encodeValue(rows) });
  }

  if(condition: unknown, apply: (query: Select, value: unknown) => Select): Select {
    return (condition ?? false) === false ? this : apply(this, condition);
  }

  combine(op: SetOperation, other: Select): Select {
    const queries = [...(this.operands?.op === op ? this.operands.queries : [this]), other];
    const model = queries.map((query) => query.clauses.selected).reduce(align);
    const aligned = queries.map((query) => query.alignedTo(model));
    const source = derivedSource(model, (scope) => ({ op, queries: aligned.map((query) => query.renderQuery(scope)) }));
    return Object.assign(selectFrom(source), { operands: { op, queries } });
  }

  alignedTo(model: unknown): Select {
    return this.with({ selected: align(model, this.clauses.selected) });
  }

  union(other: Select): Select {
    return this.combine("union", other);
  }

  unionAll(other: Select): Select {
    return this.combine("unionAll", other);
  }

  intersect(other: Select): Select {
    return this.combine("intersect", other);
  }

  except(other: Select): Select {
    return this.combine("except", other);
  }

  first(): Select {
    return this.with({ single: true });
  }

  one(): Statement {
    return { plan: (scope) => this.plan(scope, () => "one"), singleRow: this.clauses.selected };
  }

  page({ size, after, total }: PageOptions): Statement {
    const [rows, cursor] = [size, after ?? null].map(encodeValue);
    return {
      plan: (scope) =>
        this.plan(scope, () => ({
          size: addValue(scope, rows),
          after: addValue(scope, cursor),
          total: total || undefined,
        })),
    };
  }

  scalar(): Term {
    return new Term((scope) => ({ op: "scalar", query: this.renderQuery(scope) }));
  }

  count(): Term & Statement {
    return this.tally("count");
  }

  exists(): Term & Statement {
    return this.tally("exists");
  }

  tally(op: "count" | "exists"): Term & Statement {
    const query = this.with({ orderBy: undefined, selected: this.clauses.shaped && this.clauses.selected });
    return Object.assign(new Term((scope) => ({ op, query: query.renderQuery(scope) })), {
      plan: (scope: Scope) => query.plan(scope, () => op),
    });
  }

  plan(scope: Scope, take: () => SelectStep["take"] = () => (this.clauses.single ? "first" : undefined)): Reader {
    return addStep(scope, () => ({ op: "select", ...this.renderQuery(scope), take: take() }));
  }

  createRow(column: ColumnOf, present?: Term): unknown {
    return derivedRow(this.clauses.selected, column, present);
  }

  renderSource(scope: Scope): Source {
    return { op: "query", query: this.renderQuery(scope) };
  }

  renderQuery(scope: Scope): Query {
    const { first, joins, tokens, selected, where, groupBy, having, distinct, orderBy, limit, offset } = this.clauses;
    const as = scope.sources;
    const numbers = [first, ...(joins ?? [])].map(() => scope.sources++);
    // The first source cannot see this query's own rows, and so is rendered before they are bound.
    const from = first.renderSource(scope);
    return withRows(scope, tokens, numbers, () => ({
      from,
      as,
      joins: joins?.map(({ kind, source, on }, index) => ({
        kind,
        from: source.renderSource(scope),
        as: as + index + 1,
        on: on.render(scope),
      })),
      where: where?.render(scope),
      groupBy: groupBy && renderAll(scope, groupBy),
      having: having?.render(scope),
      select: selected ? renderSelection(scope, selected) : undefined,
      distinct,
      orderBy: orderBy?.map((render) => render(scope)),
      limit: limit === undefined ? limit : addValue(scope, limit),
      offset: offset === undefined ? offset : addValue(scope, offset),
    }));
  }
}

export function selectFrom(source: RowSource): Select {
  const token = {};
  return new Select({ first: source, tokens: [token], selected: rowOf(source, token, 0) });
}
