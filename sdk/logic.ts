import { call, junction, Term, toTerm } from "./term.ts";
import type { Branch, Case } from "./types/common-type.ts";
import type { Condition, Truth } from "./types/expression.ts";

/** True when every condition is, and so also when there are none. */
export function and<Conditions extends Condition[]>(...conditions: Conditions): Truth<Conditions[number]> {
  return junction("and", conditions) as never;
}

/** True when any condition is, and so false when there are none. */
export function or<Conditions extends Condition[]>(...conditions: Conditions): Truth<Conditions[number]> {
  return junction("or", conditions) as never;
}

export function not<C extends Condition>(condition: C): Truth<C> {
  return call("not", [condition]) as never;
}

/**
 * The result of the first condition that is true. Without `otherwise`, it is null when none is.
 *
 * ```ts
 * when(t.milliseconds.gt(600_000), "long").when(t.milliseconds.gt(180_000), "medium").otherwise("short")
 * ```
 */
export function when<const R extends Branch>(condition: Condition, result: R): Case<R> {
  return extend([], condition, result) as never;
}

type Branches = readonly (readonly [condition: Term, result: Term])[];

function extend(earlier: Branches, condition: unknown, result: unknown): Term {
  const branches: Branches = [...earlier, [toTerm(condition), toTerm(result)]];
  return Object.assign(choice(branches), {
    when: (next: unknown, nextResult: unknown) => extend(branches, next, nextResult),
    otherwise: (fallback: unknown) => choice(branches, toTerm(fallback)),
  });
}

function choice(branches: Branches, otherwise?: Term): Term {
  return new Term((scope) => ({
    op: "case",
    branches: branches.map(([condition, result]) => ({ when: condition.render(scope), result: result.render(scope) })),
    otherwise: otherwise?.render(scope),
  }));
}
