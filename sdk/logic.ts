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

function extend(earlier: readonly { when: Term; result: Term }[], condition: unknown, result: unknown): Term {
  const branches = [...earlier, { when: toTerm(condition), result: toTerm(result) }];
  return Object.assign(new Term({ op: "case", branches }), {
    when: (next: unknown, nextResult: unknown) => extend(branches, next, nextResult),
    otherwise: (fallback: unknown) => new Term({ op: "case", branches, otherwise: toTerm(fallback) }),
  });
}
