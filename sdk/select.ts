/** Queries at run time. types/query.ts has their types and their documentation. */
import type { Ordering, Query, SelectStep } from "../schema/request.ts";
import { derivedSource, type RowSource, rowOf, toSource } from "./row-source.ts";
import {
  addStep,
  type Reader,
  render,
  type Scope,
  type Statement,
  type Template,
  type Token,
  toValue,
  type Value,
  withRows,
} from "./scope.ts";
import { align, capture, toSelection } from "./structure.ts";
import { narrowed, Term, toOrderings, toTerm } from "./term.ts";
import type { PageOptions } from "./types/query.ts";

export type Callback = (...rows: unknown[]) => unknown;

type SetOperation = "union" | "unionAll" | "intersect" | "except";

interface Joined {
  readonly from: RowSource;
  readonly kind?: "inner" | "left";
  readonly on?: Term;
}

interface Clauses {
  /** All but the first are joins. */
  readonly sources: readonly Joined[];
  /** One for each callback so far. */
  readonly tokens: readonly Token[];
  readonly selected: unknown;
  /** Something other than the default selection may decide how many rows there are. */
  readonly shaped?: boolean;
  readonly where?: Term;
  readonly groupBy?: readonly Term[];
  readonly having?: Term;
  readonly distinct?: boolean;
  readonly orderBy?: readonly Template<Ordering>[];
  readonly limit?: Template<Value>;
  readonly offset?: Template<Value>;
  /** Set when it gives one row rather than a list. */
  readonly take?: "first" | "one";
}

export class Select implements Statement {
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
    return this.clauses.take && this.clauses.selected;
  }

  with(changes: Partial<Clauses>): Select {
    return new Select({ ...this.clauses, ...changes });
  }

  /** Calls back with rows that no other callback has. */
  record(callback: Callback, toClauses: (result: unknown) => Partial<Clauses>, sources = this.clauses.sources): Select {
    const token = {};
    const rows = sources.map(({ from, kind }, position) => rowOf(from, token, position, kind === "left"));
    return this.with({ tokens: [...this.clauses.tokens, token], ...toClauses(callback(...rows)) });
  }

  /** For a clause that SQL applies before `limit`: written after it, it would read as if it came after. */
  uncut(): this {
    if (this.clauses.limit || this.clauses.offset) throw new TypeError("This clause cannot come after limit or offset");
    return this;
  }

  join(kind: "inner" | "left", source: unknown, callback: Callback): Select {
    const { sources } = this.clauses;
    const from = toSource(source);
    const add = (on: unknown): Partial<Clauses> => ({ sources: [...sources, { from, kind, on: toTerm(on) }] });
    return this.uncut().record(callback, add, [...sources, { from }]);
  }

  innerJoin(source: unknown, on: Callback): Select {
    return this.join("inner", source, on);
  }

  leftJoin(source: unknown, on: Callback): Select {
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
    return this.with({ limit: toValue(rows) });
  }

  offset(rows: number): Select {
    return this.with({ offset: toValue(rows) });
  }

  if(condition: unknown, apply: (query: Select, value: unknown) => Select): Select {
    return (condition ?? false) === false ? this : apply(this, condition);
  }

  combine(op: SetOperation, other: Select): Select {
    const queries = [...(this.operands?.op === op ? this.operands.queries : [this]), other];
    const model = queries.map((query) => query.clauses.selected).reduce(align);
    const source = derivedSource(model, { op, queries: queries.map((query) => query.alignedTo(model)) });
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
    return this.with({ take: "first" });
  }

  one(): Select {
    return this.with({ take: "one" });
  }

  page({ size, after, total }: PageOptions): Statement {
    const take = { size: toValue(size), after: toValue(after ?? null), total: total || undefined };
    return { plan: (scope) => this.plan(scope, take) };
  }

  scalar(): Term {
    return new Term({ op: "scalar", query: this });
  }

  count(): Term & Statement {
    return this.tally("count");
  }

  exists(): Term & Statement {
    return this.tally("exists");
  }

  tally(op: "count" | "exists"): Term & Statement {
    const query = this.with({ orderBy: undefined, selected: this.clauses.shaped && this.clauses.selected });
    return Object.assign(new Term({ op, query }), { plan: (scope: Scope) => query.plan(scope, op) });
  }

  plan(scope: Scope, take: Template<SelectStep["take"]> = this.clauses.take): Reader {
    return addStep(scope, () => ({
      op: "select",
      ...this.render(scope),
      take: render<SelectStep["take"]>(scope, take),
    }));
  }

  render(scope: Scope): Query {
    const { sources, tokens, selected, where, groupBy, having, distinct, orderBy, limit, offset } = this.clauses;
    const first = scope.sources;
    const [head, ...joins] = sources.map((joined) => ({ ...joined, from: joined.from.source, as: scope.sources++ }));
    const select = selected && toSelection(selected);
    const query = {
      ...head,
      joins: joins[0] && joins,
      where,
      groupBy,
      having,
      select,
      distinct,
      orderBy,
      limit,
      offset,
    };
    return withRows<Query>(scope, tokens, first, query as Template<Query>);
  }
}

export function selectFrom(source: unknown): Select {
  const from = toSource(source);
  const token = {};
  return new Select({ sources: [{ from }], tokens: [token], selected: rowOf(from, token, 0) });
}
