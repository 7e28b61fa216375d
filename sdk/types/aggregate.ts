import type { Condition, SortKey } from "./expression.ts";
import type { Typed } from "./operand.ts";

export type OneOrMany<T> = T | readonly T[];

export interface WindowOptions {
  readonly partitionBy?: OneOrMany<Typed>;
  readonly orderBy?: OneOrMany<SortKey>;
  /** Counted from the current row: negative is before it, 0 is the row itself, and null is unbounded. */
  readonly frame?: {
    readonly unit: "rows" | "range" | "groups";
    readonly start: number | null;
    readonly end: number | null;
  };
}

/** A window function, which is an expression only once it has a window. */
export interface Windowed<E> {
  /** Computes it for each row, from the rows of that row's window. */
  over(window?: WindowOptions): E;
}

export type Aggregate<E> = E & AggregateModifiers<E>;

export interface AggregateModifiers<E> extends Windowed<E> {
  /** Takes each value once. */
  distinct(): this;
  /** Takes only the rows for which the condition is true. */
  filter(condition: Condition): this;
}

export interface Sortable {
  orderBy(keys: OneOrMany<SortKey>): this;
}

export interface Averaged {
  integer: "float";
  float: "float";
  bigint: "decimal";
  decimal: "decimal";
}
