/** Random well-typed queries in the wire format, each with exactly one right answer. */
import type { Expression, Query, Request, Selection, SelectStep, Source, Step } from "../../schema/request.ts";
import { call, RandomExpressions, type Scope, type Term } from "./random-expressions.ts";
import { type Kind, tables } from "./world.ts";

interface Bound {
  from: Source;
  as: number;
  terms: Term[];
  /** Rows that agree on these cannot be told apart. */
  identity: Expression[];
  /** No two rows agree on them. */
  unique: boolean;
}

/** A query before its selection and order are chosen. */
interface Body {
  query: Query;
  scope: Scope;
  identity: Expression[];
  unique: boolean;
  leftJoined: Bound[];
}

export interface Read {
  step: SelectStep;
  /** The order of the rows is part of the answer. */
  ordered: boolean;
}

export class RandomQueries extends RandomExpressions {
  #sources = 0;

  request(step: Step): Request {
    return { version: 1, steps: [step], values: this.values };
  }

  read(depth: number): Read {
    const { random } = this;
    if (random.chance(0.12)) return { step: this.#paged(depth), ordered: true };
    const take = random.maybe(0.15, () => random.pick(["first", "one", "count", "exists"]));
    const query = this.#shown([], depth, take === "first" || random.chance(0.5));
    return { step: { op: "select", ...query, take }, ordered: query.orderBy !== undefined };
  }

  subquery(wanted: Kind[], outer: Term[], depth: number, ordered: boolean): Query {
    const body = this.#body(outer, depth);
    const items = wanted.map((kind, index) => this.#leaf(kind, body, depth, index === 0));
    const select: Selection = items.length === 1 ? items[0] : { op: "tuple", items };
    return this.#finish(body, select, this.random.chance(0.15) ? items : undefined, ordered);
  }

  table(name = this.random.pick(Object.keys(tables))): Bound {
    const as = this.#sources++;
    const column = (columnName: string): Expression => ({ op: "column", source: as, name: columnName });
    const terms = Object.entries(tables[name].columns).map(([key, kind]) => ({ expression: column(key), kind }));
    return { from: { op: "table", name }, as, terms, identity: tables[name].key.map(column), unique: true };
  }

  /** A query whose selection goes to the client, and so may nest. */
  #shown(outer: Term[], depth: number, ordered: boolean): Query {
    const { random } = this;
    const body = this.#body(outer, depth);
    const items = random.list(1, 3, (index) => this.#leaf(this.kind(body.scope), body, depth, index === 0));
    if (random.chance(0.12)) return this.#finish(body, { op: "tuple", items }, items, ordered);
    const extras = random.list(0, 2, () => this.#extra(body, depth));
    return this.#finish(body, this.#arrange([...items, ...extras]), undefined, ordered);
  }

  #arrange(items: Selection[]): Selection {
    if (items.length === 1 && this.random.chance(0.5)) return items[0];
    if (this.random.chance(0.3)) return { op: "tuple", items };
    return { op: "object", fields: items.map((item, index) => [`f${index}`, item]) };
  }

  #extra({ scope, leftJoined }: Body, depth: number): Selection {
    const { random } = this;
    if (leftJoined.length > 0 && !scope.rows && random.chance(0.5)) {
      const { as, terms } = random.pick(leftJoined);
      const fields = random.list(1, 2, (index): [string, Selection] => [`c${index}`, random.pick(terms).expression]);
      return { op: "object", fields, when: { op: "present", source: as } };
    }
    if (depth <= 0 || random.chance(0.25)) return this.inexact(scope);
    return {
      op: random.pick(["rows", "rows", "first"]),
      query: this.#shown(this.correlatable(scope), depth - 1, true),
    };
  }

  #leaf(kind: Kind, { query, scope, identity, unique }: Body, depth: number, first: boolean): Expression {
    // Only an aggregate in the selection makes a query without keys a grouped one.
    if (scope.rows && !query.groupBy && first) return this.aggregate(kind, scope.rows, depth - 1);
    if (this.random.chance(0.12)) return this.window(kind, scope, unique ? identity : undefined);
    return this.expression(kind, scope, depth);
  }

  /** `distinct` holds the leaves of a query that is to be distinct. Any order is total, so a limit has one meaning. */
  #finish(body: Body, select: Selection, distinct: Expression[] | undefined, ordered: boolean): Query {
    const { random } = this;
    const query: Query = { ...body.query, select, distinct: distinct && true };
    const limited = random.chance(0.25);
    if (!ordered && !limited) return query;
    const keys = distinct ?? [...this.#sortKeys(body.scope), ...body.identity];
    return {
      ...query,
      orderBy: keys.map((key) => this.ordering(key)),
      limit: limited ? random.maybe(0.85, () => this.value(random.int(0, 5))) : undefined,
      offset: limited ? random.maybe(0.4, () => this.value(random.int(0, 2))) : undefined,
    };
  }

  #sortKeys(scope: Scope): Expression[] {
    return this.random.list(0, 2, () => this.expression(this.kind(scope), scope, this.random.int(0, 1)));
  }

  #paged(depth: number): SelectStep {
    const { random } = this;
    const body = this.#rows([], depth, () => this.table());
    const items = random.list(1, 2, () => this.expression(this.kind(body.scope), body.scope, depth));
    return {
      op: "select",
      ...body.query,
      select: this.#arrange([...items, ...random.list(0, 1, () => this.#extra(body, depth))]),
      orderBy: [...this.#sortKeys(body.scope), ...body.identity].map((key) => this.ordering(key)),
      take: { size: this.value(random.int(2, 6)), after: this.value(null), total: random.chance(0.5) },
    };
  }

  #body(outer: Term[], depth: number): Body {
    const { random } = this;
    const body = this.#rows(outer, depth, () => this.#source(outer, depth));
    if (random.chance(0.72)) return body;
    // An aggregate of nothing but outer columns would belong to the outer query.
    const rows: Scope = { terms: body.scope.terms, outer: [] };
    const keys = random.list(0, 2, (): Term => {
      const { kind, expression } = random.pick(rows.terms);
      return { kind, expression: random.chance(0.6) ? expression : this.expression(kind, rows, 1) };
    });
    const scope: Scope = { terms: keys, outer, rows };
    const identity = keys.map((key) => key.expression);
    const having = random.maybe(0.3, () => this.predicate(scope, 0));
    const query = keys.length > 0 ? { ...body.query, groupBy: identity, having } : body.query;
    return { query, scope, identity, unique: true, leftJoined: [] };
  }

  #rows(outer: Term[], depth: number, source: () => Bound): Body {
    const { random } = this;
    const first = source();
    const sources = [first];
    const leftJoined: Bound[] = [];
    const terms = () => sources.flatMap((bound) => bound.terms);
    const joins = random.list(0, depth > 0 && random.chance(0.5) ? 2 : 0, () => {
      const next = source();
      const tie = this.#tie(next.terms, terms());
      sources.push(next);
      const extra = random.list(0, 1, () => this.predicate({ terms: terms(), outer }, depth - 1));
      const kind = random.pick(["inner", "left"]);
      if (kind === "left") leftJoined.push(next);
      return { kind, from: next.from, as: next.as, on: call("and", tie, ...extra) };
    });
    const scope = { terms: terms(), outer };
    const filters = random.list(0, 1, () => this.predicate(scope, depth));
    if (outer.length > 0 && random.chance(0.6)) filters.push(this.#tie(scope.terms, outer));
    const where = filters.length > 1 ? call("and", ...filters) : filters[0];
    return {
      query: { from: first.from, as: first.as, joins, where },
      scope,
      identity: sources.flatMap((bound) => bound.identity),
      // A left-joined row of NULLs and a missing one look alike, so a derived source is never unique.
      unique: sources.every((bound) => bound.unique),
      leftJoined: leftJoined.filter((bound) => bound.unique),
    };
  }

  /** Compares a column of each side. Every source has an integer one. */
  #tie(left: Term[], right: Term[]): Expression {
    const { random } = this;
    const kind = random.chance(0.8) ? "integer" : "text";
    const [a, b] = [left, right].map((terms) => terms.filter((term) => term.kind === kind));
    if (a.length === 0 || b.length === 0) return call("and");
    return call(random.chance(0.9) ? "eq" : "lt", random.pick(a).expression, random.pick(b).expression);
  }

  #source(outer: Term[], depth: number): Bound {
    const { random } = this;
    if (depth <= 0 || random.chance(0.7)) return this.table();
    const wanted: Kind[] = ["integer", ...random.list(1, 2, () => this.kind({ terms: this.table().terms, outer }))];
    const query = () => this.subquery(wanted, outer, depth - 1, false);
    const from = random.oneOf<Source>(
      () => ({ op: "query", query: query() }),
      () => ({ op: "query", query: query() }),
      () => ({ op: random.pick(["union", "unionAll"]), queries: random.list(2, 3, query) }),
      () => ({ op: random.pick(["intersect", "except"]), queries: random.list(2, 3, query) }),
      () => this.#recursive(wanted),
    );
    return this.#derived(from, wanted);
  }

  #derived(from: Source, wanted: Kind[]): Bound {
    const as = this.#sources++;
    const terms = wanted.map((kind, name): Term => ({ expression: { op: "column", source: as, name }, kind }));
    return { from, as, terms, identity: terms.map((term) => term.expression), unique: false };
  }

  /** Follows `boss` down or up. Random bosses form cycles, which only the depth bound ends. */
  #recursive(wanted: Kind[]): Source {
    const { random } = this;
    const select = (link: Expression, terms: Term[]): Selection => ({
      op: "tuple",
      items: [link, ...wanted.slice(1).map((kind) => this.expression(kind, { terms, outer: [] }, 0))],
    });
    const [base, next, previous] = [
      this.table("member"),
      this.table("member"),
      this.#derived({ op: "previous" }, wanted),
    ];
    const [followed, matched] = random.pick([
      ["id", "boss"],
      ["boss", "id"],
    ]);
    const column = ({ as }: Bound, name: string): Expression => ({ op: "column", source: as, name });
    const filter = (terms: Term[]) => random.maybe(0.5, () => this.predicate({ terms, outer: [] }, 0));
    const both = [...previous.terms, ...next.terms];
    return {
      op: "recursive",
      base: {
        from: base.from,
        as: base.as,
        where: filter(base.terms),
        select: select(column(base, followed), base.terms),
      },
      step: {
        from: previous.from,
        as: previous.as,
        joins: [
          { kind: "inner", from: next.from, as: next.as, on: call("eq", column(next, matched), previous.identity[0]) },
        ],
        where: filter(both),
        select: select(column(next, followed), both),
      },
      maxDepth: this.value(random.int(1, 3)),
    };
  }
}
