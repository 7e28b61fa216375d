/** Random well-typed expressions in the wire format. */
import type { BuiltinName } from "../../schema/builtins.ts";
import type { Call, CastTarget, Expression, Ordering, Query, Window } from "../../schema/request.ts";
import type { Random } from "./random.ts";
import { type Cell, type Kind, kinds, sample } from "./world.ts";

export interface Term {
  expression: Expression;
  kind: Kind;
}

export interface Scope {
  /** The columns of this query's sources, or its group keys. */
  terms: Term[];
  /** The columns of enclosing queries. */
  outer: Term[];
  /** In a grouped query: what an aggregate may read. */
  rows?: Scope;
}

/**
 * Whether to add expressions that can raise. `latent` ones raise only on a `code` that is no number or a huge `amount`;
 * `live` ones on ordinary rows too.
 */
export type Hazards = "none" | "latent" | "live";

/** In the order that mixed numbers widen. */
export const numbers: Kind[] = ["integer", "bigint", "decimal", "float"];

export const call = (name: BuiltinName, ...args: Expression[]): Call => ({ op: "call", name, args });
const cast = (value: Expression, to: CastTarget): Expression => ({ op: "cast", value, to });

export abstract class RandomExpressions {
  readonly values: unknown[] = [];
  /** The divisions of whole numbers. The evaluator has one kind of number, and cannot tell them apart by itself. */
  readonly wholeDivisions = new Set<Expression>();
  protected readonly random: Random;
  readonly #hazards: Hazards;

  constructor(random: Random, hazards: Hazards) {
    this.random = random;
    this.#hazards = hazards;
  }

  /** A query with one leaf of each kind. With `ordered`, its first row is the same on every database. */
  abstract subquery(wanted: Kind[], outer: Term[], depth: number, ordered: boolean): Query;

  value(value: unknown): Extract<Expression, { op: "value" }> {
    return { op: "value", index: this.values.push(value) - 1 };
  }

  /** An expression that has its kind by itself, which a bare value has not. */
  expression(kind: Kind, scope: Scope, depth: number): Expression {
    const { random } = this;
    if (scope.rows && random.chance(0.45)) return this.aggregate(kind, scope.rows, depth - 1);
    if (depth <= 0 || random.chance(0.25)) return this.#term(kind, scope);
    if (random.chance(0.3)) return this.#ofAnyKind(kind, scope, depth - 1);
    if (numbers.includes(kind)) return this.#number(kind, scope, depth - 1);
    if (kind === "boolean") return this.predicate(scope, depth - 1);
    return kind === "text" ? this.#text(scope, depth - 1) : this.#moment(kind, scope, depth - 1);
  }

  /** Stands beside an expression of this kind, and so may be a value. */
  operand(kind: Kind, scope: Scope, depth: number): Expression {
    return this.random.chance(0.5) ? this.value(this.wire(kind)) : this.expression(kind, scope, depth);
  }

  /** A value as a client would send it. */
  protected wire(kind: Kind): unknown {
    const cell: Cell = sample(this.random, kind);
    if (kind === "bigint") return { $bigint: `${cell}` };
    return kind === "decimal" && this.random.chance(0.5) ? Number(cell).toFixed(2) : cell;
  }

  /** Mostly a kind that the scope has a column of. */
  kind(scope: Scope): Kind {
    const { terms } = scope.rows ?? scope;
    return terms.length > 0 && this.random.chance(0.9) ? this.random.pick(terms).kind : this.random.pick(kinds);
  }

  predicate(scope: Scope, depth: number): Expression {
    const { random } = this;
    const kind = this.kind(scope);
    const left = () => this.expression(kind, scope, depth);
    const right = () => this.operand(kind, scope, depth - 1);
    const text = () => this.expression("text", scope, depth - 1);
    const inner = () => this.predicate(scope, depth - 1);
    const pattern = () =>
      this.value(random.pick(["a%", "%b", "_b", "%", "a\\%", "a\\_b", "%\\\\", "A%", "[1]", "*%", "_a"]));
    const compare = () => random.pick(["eq", "ne", "ne", "lt", "lte", "gt", "gte", "isDistinctFrom"]);
    const hazard = this.#hazards !== "none" && random.chance(0.35) && this.#hazard(scope);
    if (hazard) return random.chance(0.5) ? call("isNotNull", hazard) : call(compare(), hazard, this.value(3));
    const simple = [
      () => call(compare(), left(), right()),
      () => call(compare(), left(), right()),
      () => call(compare(), this.expression(random.pick(numbers), scope, depth), this.operand("float", scope, 0)),
      () => call(random.pick(["isNull", "isNotNull", "isNotNull"]), left()),
      () => call("between", left(), right(), right()),
      (): Expression => ({ op: "in", value: left(), list: this.value(random.list(0, 5, () => this.wire(kind))) }),
      () => call(random.pick(["like", "ilike"]), text(), pattern()),
      () => call(random.pick(["startsWith", "endsWith", "contains"]), text(), this.operand("text", scope, 0)),
    ];
    if (depth <= 0) return random.oneOf(...simple);
    const query = (wanted: Kind[]) => this.subquery(wanted, this.correlatable(scope), depth - 1, false);
    return random.oneOf<Expression>(
      ...simple,
      () => call("and", ...random.list(0, 2, inner)),
      () => call("or", ...random.list(0, 3, inner)),
      () => call("or", inner(), inner()),
      () => call("not", inner()),
      () => ({ op: "exists", query: query(["integer"]) }),
      () => ({ op: "inQuery", value: left(), query: query([kind]) }),
    );
  }

  aggregate(kind: Kind, rows: Scope, depth: number, windowed = false): Call {
    const { random } = this;
    const argument = (of: Kind) => this.expression(of, rows, depth);
    const distinct = windowed ? undefined : random.maybe(0.25, () => true);
    const makers = [() => call(random.pick(kind === "boolean" ? ["every", "some"] : ["min", "max"]), argument(kind))];
    if (numbers.includes(kind)) makers.push(() => ({ ...call("sum", argument(kind)), distinct }));
    if (kind === "integer") {
      makers.push(
        () => call("count"),
        () => ({ ...call("count", argument(this.kind(rows))), distinct }),
      );
    }
    if (kind === "text" && !windowed) {
      makers.push(() => {
        const part = argument("text");
        return { ...call("stringAgg", part, this.value("|")), orderBy: [this.ordering(part)] };
      });
    }
    return { ...random.oneOf(...makers), filter: random.maybe(0.2, () => this.predicate(rows, 0)) };
  }

  /** `identity` tells every row from every other. Without it, only functions that treat tied rows alike are used. */
  window(kind: Kind, scope: Scope, identity: Expression[] | undefined): Call {
    const { random } = this;
    const own = { ...scope, outer: [] };
    const term = (of = this.kind(own)) => this.expression(of, own, 0);
    const partitionBy = random.list(0, 1, () => term());
    const orderBy = random.list(1, 2, () => this.ordering(term()));
    const frame = (unit: "rows" | "range" | "groups"): Window["frame"] => {
      const start = random.pick([null, -2, -1, 0, 1]);
      return { unit, start, end: random.chance(0.25) ? null : (start ?? -1) + random.int(0, 2) };
    };
    const aggregate = () => this.aggregate(kind, { terms: scope.terms, outer: [] }, 0, true);
    const over = (base: Call, window: Window) => ({ ...base, over: { partitionBy, ...window } });
    const makers = [
      () => over(aggregate(), random.chance(0.5) ? { orderBy } : {}),
      () => over(aggregate(), { orderBy, frame: frame("groups") }),
      () => over(aggregate(), { orderBy: [this.ordering(term("integer"))], frame: frame("range") }),
    ];
    if (kind === "integer") makers.push(() => over(call(random.pick(["rank", "denseRank"])), { orderBy }));
    if (!identity) return random.oneOf(...makers);
    const total = { orderBy: [...orderBy, ...identity.map((by) => this.ordering(by))] };
    const framed = () => ({ ...total, frame: random.maybe(0.7, () => frame("rows")) });
    const small = () => this.value(random.int(1, 3));
    makers.push(
      () => over(aggregate(), framed()),
      () => over(call(random.pick(["lag", "lead"]), term(kind), ...random.list(0, 1, small)), total),
      () => over(call(random.pick(["firstValue", "lastValue"]), term(kind)), framed()),
      () => over(call("nthValue", term(kind), small()), framed()),
    );
    if (kind === "integer")
      makers.push(() => over(random.chance(0.5) ? call("rowNumber") : call("ntile", small()), total));
    return random.oneOf(...makers);
  }

  /** A number whose last digits may differ between databases, and so is fit only to be shown. */
  inexact(scope: Scope): Expression {
    const { random } = this;
    const number = (within = scope) => this.expression(random.pick(numbers), within, 1);
    const { rows } = scope;
    if (rows) return call("avg", number(rows));
    return random.oneOf(
      () => call("div", this.expression("float", scope, 2), number()),
      () => call("div", number(), this.expression("float", scope, 2)),
    );
  }

  ordering(by: Expression): Ordering {
    const { random } = this;
    return {
      by,
      descending: random.maybe(0.4, () => true),
      nulls: random.maybe(0.3, () => random.pick(["first", "last"])),
    };
  }

  /** What a subquery may refer to. SQL does not let it see a group key that is not a plain column. */
  protected correlatable(scope: Scope): Term[] {
    return [...scope.terms.filter((term) => term.expression.op === "column"), ...scope.outer];
  }

  #term(kind: Kind, scope: Scope): Expression {
    const { random } = this;
    const ofKind = (terms: Term[]) => terms.filter((term) => term.kind === kind);
    const [own, outer] = [ofKind(scope.terms), ofKind(scope.outer)];
    if (outer.length > 0 && (own.length === 0 || random.chance(0.2))) return random.pick(outer).expression;
    if (own.length > 0) return random.pick(own).expression;
    if (scope.rows) return this.aggregate(kind, scope.rows, 0);
    if (kind === "boolean") return call("isNull", this.#term("integer", scope));
    if (kind !== "integer" && numbers.includes(kind)) return cast(this.#term("integer", scope), kind);
    return cast(this.value(sample(random, kind)), kind);
  }

  #ofAnyKind(kind: Kind, scope: Scope, depth: number): Expression {
    const { random } = this;
    const first = () => this.expression(kind, scope, depth);
    const other = () => this.#narrower(kind, scope, depth);
    const branch = (result: Expression) => ({ when: this.predicate(scope, depth - 1), result });
    return random.oneOf<Expression>(
      () => call(random.pick(["coalesce", "coalesce", "least", "greatest"]), first(), ...random.list(1, 2, other)),
      () => call("nullIf", first(), this.operand(kind, scope, depth)),
      () => ({
        op: "case",
        branches: [branch(first()), ...random.list(0, 1, () => branch(other()))],
        otherwise: random.maybe(0.6, other),
      }),
      () => ({ op: "scalar", query: this.subquery([kind], this.correlatable(scope), depth, true) }),
    );
  }

  /** An operand of this kind, or a number that widens to it. */
  #narrower(kind: Kind, scope: Scope, depth: number): Expression {
    const narrower = numbers.slice(0, Math.max(0, numbers.indexOf(kind)));
    if (narrower.length === 0 || this.random.chance(0.7)) return this.operand(kind, scope, depth);
    return this.expression(this.random.pick(narrower), scope, depth);
  }

  #number(kind: Kind, scope: Scope, depth: number): Expression {
    const { random } = this;
    const first = () => this.expression(kind, scope, depth);
    const text = () => this.expression("text", scope, depth);
    const makers: (() => Expression)[] = [
      () => call(random.pick(["add", "sub"]), first(), this.#narrower(kind, scope, depth)),
      () => call("mul", first(), this.#narrower(kind, scope, 0)),
      () => call(random.pick(["neg", "abs", "round", "floor", "ceil"]), first()),
    ];
    if (kind === "integer" || kind === "bigint") {
      makers.push(() => {
        const division = call(random.pick(["div", "mod"]), first(), this.#narrower(kind, scope, depth));
        this.wholeDivisions.add(division);
        return division;
      });
    }
    if (kind === "integer") {
      makers.push(
        () => (random.chance(0.5) ? call("length", text()) : call("position", text(), this.operand("text", scope, 0))),
        () =>
          call(
            random.pick(["month", "day", "dayOfWeek"]),
            this.expression(random.pick(["date", "timestamp"]), scope, depth),
          ),
        () => ({ op: "count", query: this.subquery(["integer"], this.correlatable(scope), depth, false) }),
      );
    }
    return random.oneOf(...makers);
  }

  #text(scope: Scope, depth: number): Expression {
    const { random } = this;
    const text = () => this.expression("text", scope, depth);
    const length = () => random.list(0, 1, () => this.value(random.int(0, 3)));
    return random.oneOf(
      () => call(random.pick(["lower", "upper", "trim", "trimStart", "trimEnd"]), text()),
      () => call("substring", text(), this.operand("integer", scope, 0), ...length()),
      () => call("replace", text(), this.value(random.pick(["a", "%", "\\", ""])), this.value(random.pick(["", "b_"]))),
      () => call("concat", text(), ...random.list(1, 2, () => this.operand("text", scope, 0))),
      () => cast(this.expression(random.pick(["integer", "bigint", "date"]), scope, depth), "text"),
    );
  }

  #moment(kind: Kind, scope: Scope, depth: number): Expression {
    const { random } = this;
    const moment = () => this.expression(kind, scope, depth);
    const days = ["year", "quarter", "month", "week", "day"] as const;
    const unit = random.pick(kind === "date" ? days : [...days, "hour", "minute", "second"]);
    return random.oneOf<Expression>(
      () => ({ ...call("dateTrunc", moment()), unit }),
      () => ({ ...call("dateAdd", moment(), this.operand("integer", scope, 0)), unit }),
      () => cast(this.expression(kind === "date" ? "timestamp" : "date", scope, depth), kind as CastTarget),
    );
  }

  /** A number whose computation can raise, if the scope has the columns for one. */
  #hazard(scope: Scope): Expression | undefined {
    const { random } = this;
    const named = (name: string) =>
      [...scope.terms, ...scope.outer]
        .map((term) => term.expression)
        .filter((expression) => expression.op === "column" && expression.name === name);
    if (named("code").length === 0 || named("amount").length === 0) return undefined;
    const [code, amount] = [random.pick(named("code")), random.pick(named("amount"))];
    const junk = () => cast(call("concat", this.expression("text", scope, 0), this.value("x")), "integer");
    const only = (when: Expression): Expression => ({ op: "case", branches: [{ when, result: junk() }] });
    if (this.#hazards === "live" && random.chance(0.3)) return only(this.predicate(scope, 0));
    return random.oneOf(
      () => cast(code, random.pick(["integer", "bigint", "float", "decimal"])),
      () => call(random.pick(["mul", "add", "sub"]), amount, this.value({ $bigint: "1000" })),
      () => call(random.pick(["abs", "neg"]), amount),
      () => call("day", { ...call("dateAdd", this.#term("date", scope), cast(amount, "integer")), unit: "day" }),
      // What raises here is not the hidden value, but whether it is reached.
      () => only(call("gt", amount, this.value({ $bigint: "1000" }))),
    );
  }
}
