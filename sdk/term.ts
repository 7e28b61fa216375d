/** Expressions at run time. One class has every method; the types in types/expression.ts show each kind its own. */
import type { BuiltinName } from "../schema/builtins.ts";
import type { Call, Expression, Ordering } from "../schema/request.ts";
import { render, type Scope, type Template, toValue } from "./scope.ts";
import type { Select } from "./select.ts";

type Junction = "and" | "or";
type Nulls = Pick<Ordering, "nulls">;

export class Term {
  declare readonly template: Template<Expression>;

  constructor(template: Template<Expression>) {
    this.template = template;
  }

  /** Names it in the error for an expression that was put inside a list or a JSON value. */
  get [Symbol.toStringTag](): string {
    return "Expression";
  }

  render(scope: Scope): Expression {
    return render<Expression>(scope, this.template);
  }

  in(list: unknown): Term {
    return new Term(
      isQuery(list) ? { op: "inQuery", value: this, query: list } : { op: "in", value: this, list: toTerm(list) },
    );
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

  asc(options?: Nulls): Template<Ordering> {
    return { by: this, nulls: options?.nulls };
  }

  desc(options?: Nulls): Template<Ordering> {
    return { by: this, descending: true, nulls: options?.nulls };
  }
}

const methods: readonly BuiltinName[] = [
  ...(["eq", "ne", "lt", "lte", "gt", "gte", "between", "isNull", "isNotNull", "isDistinctFrom", "not"] as const),
  ...(["like", "ilike", "startsWith", "endsWith", "contains", "containedBy", "overlaps", "get", "hasKey"] as const),
  ...(["add", "sub", "mul", "div", "mod"] as const),
];

for (const name of methods) {
  (Term.prototype as unknown as Record<string, unknown>)[name] = function (this: Term, ...operands: unknown[]): Term {
    return call(name, [this, ...operands]);
  };
}

export function isQuery(value: unknown): value is Select {
  return Object.prototype.toString.call(value) === "[object Query]";
}

export function toTerm(operand: unknown): Term {
  return operand instanceof Term ? operand : new Term(toValue(operand));
}

export function call(name: BuiltinName, operands: readonly unknown[], unit?: Call["unit"]): Term {
  return new Term({ op: "call", name, args: operands.map(toTerm), unit });
}

/** A chain of `and`s, or of `or`s, is one flat call, so its length does not count as nesting. */
export function junction(name: Junction, operands: readonly unknown[]): Term {
  const terms = operands.map(toTerm).flatMap((term) => {
    const inner = term.template as { op?: string; name?: string; args: Term[] };
    return inner.op === "call" && inner.name === name ? inner.args : term;
  });
  return terms.length === 1 ? (terms[0] as Term) : call(name, terms);
}

/** Adds a condition to a clause that may have none yet. */
export function narrowed(clause: Term | undefined, condition: unknown): Term {
  return junction("and", clause ? [clause, condition] : [condition]);
}

/** Takes one sort key or a list of them. A bare expression sorts ascending. */
export function toOrderings(keys: unknown): Template<Ordering>[] {
  return [keys].flat().map((key) => ((key as Partial<Ordering>)?.by ? (key as Ordering) : toTerm(key).asc()));
}

/** The defined fields of an object, as named expressions. */
export function toEntries(fields: object): [string, Term][] {
  return Object.entries(fields)
    .filter(([, field]) => field !== undefined)
    .map(([key, field]) => [key, toTerm(field)]);
}
