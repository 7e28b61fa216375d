import type { Runnable } from "querygate";

/** Identity rather than assignability: `any`, a lost null, a stray `readonly` and an intersection all differ. */
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

interface Check<Actual> {
  is<Expected>(...mismatch: Same<Actual, Expected> extends true ? [] : [actual: Actual]): void;
}

export declare function result<T>(runnable: Runnable<T>): Check<T>;
export declare function type<T>(value: T): Check<T>;
