import { groupCall } from "./group-call.ts";
import type { Aggregate, Averaged } from "./types/aggregate.ts";
import type { Expr, NumberExpr } from "./types/expression.ts";
import type { NumberKind, Numbers, OrderedKind, Typed } from "./types/operand.ts";

/** The number of rows, or of those where `value` is not null. */
export function count(...value: [value?: Typed]): Aggregate<NumberExpr<number, "integer">> {
  return groupCall("count", value) as never;
}

export function countDistinct(value: Typed): Aggregate<NumberExpr<number, "integer">> {
  return count(value).distinct();
}

/** Null when there are no rows. */
export function sum<K extends NumberKind>(value: Typed<unknown, K>): Aggregate<NumberExpr<Numbers[K] | null, K>> {
  return groupCall("sum", [value]) as never;
}

/** A decimal for decimals and bigints, and otherwise a float. Null when there are no rows. */
export function avg<K extends NumberKind>(
  value: Typed<unknown, K>,
): Aggregate<NumberExpr<Numbers[Averaged[K]] | null, Averaged[K]>> {
  return groupCall("avg", [value]) as never;
}

/** Null when there are no rows. */
export function min<T, K extends OrderedKind>(value: Typed<T, K>): Aggregate<Expr<T | null, K>> {
  return groupCall("min", [value]) as never;
}

/** Null when there are no rows. */
export function max<T, K extends OrderedKind>(value: Typed<T, K>): Aggregate<Expr<T | null, K>> {
  return groupCall("max", [value]) as never;
}
