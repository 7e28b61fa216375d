/** Expressions at run time. One class has every method; the types in types/expression.ts show each kind its own. */
import type { BuiltinName } from "../schema/builtins.ts";
import type { Call, Expression, Ordering } from "../schema/request.ts";
import { encodeValue } from "../schema/values.ts";
import { addValue, type Render, type Scope } from "./scope.ts";
import type { Select } from "./select.ts";

type Junction = "and" | "or";
type Nulls = Pick<Ordering, "nulls">;

export class Term {
  declare readonly render: Render<Expression>;
  declare junction?: { readonly name: Junction; readonly terms: readonly Term[] };

  constructor(render: Render<Expression>) {
    this.render = render;
  }

  /** Names it in the error for an expression that was put inside a list or a JSON value. */
  get [Symbol.toStringTag](): string {
    return "Expression";
  }

  in(list: unknown): Term {
    if ((list as Partial<Select> | undefined)?.renderQuery) {
      return new Term((scope) => ({
        op: "inQuery",
        value: this.render(scope),
        query: (list as Select).renderQuery(scope),
      }));
    }
    const items = toTerm(list);
    return new Term((scope) => ({ op: "in", value: this.render(scope), list: items.render(scope) }));
  }

  has(item: unknown): Term {
    return toTerm(item).in(this);
  }

  notIn(list: unknown): Term {
    return call("not", [this.in(list)]);
  }

  notLike(pattern: unknown): Term {
    return call("not", [call("like", [this, pattern])]);
  }

  and(...others: unknown[]): Term {
    return junction("and", [this, ...others]);
  }

  or(...others: unknown[]): Term {
    return junction("or", [this, ...others]);
  }

  asc(options?: Nulls): Render<Ordering> {
    return ordering(this, undefined, options?.nulls);
  }

  desc(options?: Nulls): Render<Ordering> {
    return ordering(this, true, options?.nulls);
  }
}

const methods: readonly BuiltinName[] = [
  ...(["eq", "ne", "lt", "lte", "gt", "gte", "between", "isNull", "isNotNull", "isDistinctFrom", "not"] as const),
  ...(["like", "ilike", "startsWith", "endsWith", "contains", "containedBy", "overlaps", "get", "hasKey"] as const),
  ...(["add", "sub", "mul", "div", "mod"] as const),
];

for (const name of methods) {
  Object.assign(Term.prototype, {
    [name](...operands: unknown[]): Term {
      return call(name, [this, ...operands]);
    },
  });
}

/** A value is encoded at once, so `undefined` throws where it was passed and a later change to it has no effect. */
export function toTerm(operand: unknown): Term {
  if (operand instanceof Term) return operand;
  const encoded = encodeValue(operand);
  return new Term((scope) => addValue(scope, encoded));
}

export function renderAll(scope: Scope, terms: readonly Term[]): Expression[] {
  return terms.map((term) => term.render(scope));
}

export function call(name: BuiltinName, operands: readonly unknown[], options?: Pick<Call, "unit">): Term {
  const terms = operands.map(toTerm);
  return new Term((scope) => ({ op: "call", name, args: renderAll(scope, terms), ...options }));
}

/** A chain of `and`s, or of `or`s, is one flat call, so its length does not count as nesting. */
export function junction(name: Junction, operands: readonly unknown[]): Term {
  const terms = operands.map(toTerm).flatMap((term) => (term.junction?.name === name ? term.junction.terms : term));
  return terms.length === 1 ? (terms[0] as Term) : Object.assign(call(name, terms), { junction: { name, terms } });
}

/** Adds a condition to a clause that may have none yet. */
export function narrowed(clause: Term | undefined, condition: unknown): Term {
  return junction("and", clause ? [clause, condition] : [condition]);
}

function ordering(term: Term, descending?: true, nulls?: Ordering["nulls"]): Render<Ordering> {
  return (scope) => ({ by: term.render(scope), descending, nulls });
}

/** Takes one sort key or a list of them. A bare expression sorts ascending. */
export function toOrderings(keys: unknown): Render<Ordering>[] {
  return [keys].flat().map((key) => (typeof key === "function" ? (key as Render<Ordering>) : toTerm(key).asc()));
}

/** The defined fields of an object, as named expressions. */
export function toEntries(fields: object): Render<[string, Expression][]> {
  const terms = Object.entries(fields).flatMap(([key, field]) =>
    field === undefined ? [] : { key, term: toTerm(field) },
  );
  return (scope) => terms.map(({ key, term }) => [key, term.render(scope)]);
}
