/** The types of set operations, which pair two selections field by field. */
import type { RowDefinition } from "../definition.ts";
import type { Beside, Branch, Common } from "./common-type.ts";
import type { Yields } from "./operand.ts";
import type { Field, Result, Row } from "./row.ts";

/** The selections that can be combined with `S`. */
export type Matching<S> = unknown extends S
  ? S
  : [S] extends [Branch]
    ? Beside<S>
    : S extends readonly unknown[]
      ? { readonly [Index in keyof S]: Matching<S[Index]> }
      : { readonly [Key in keyof S as Field<S, Key>]: Matching<S[Key]> };

type MissingIn<S> = S extends Yields<infer T> ? T & null : never;

/** The row of a query that has rows from both `A` and `B`. */
export type Combined<A, B> = unknown extends A
  ? A
  : [A] extends [Branch]
    ? Common<A | B>
    : [A, B] extends [Whole<infer D>, Whole<infer Other>]
      ? [D, Other] extends [Other, D]
        ? Row<D, MissingIn<A | B>>
        : CombinedFields<A, B>
      : A extends readonly unknown[]
        ? { readonly [Index in keyof A]: Combined<A[Index], B[Index & keyof B]> }
        : CombinedFields<A, B>;

interface Whole<D extends RowDefinition> {
  readonly "~whole": [D, unknown];
}

type Paired<A, B> = { readonly [Key in keyof A as Field<A, Key>]: Combined<A[Key], B[Key & keyof B]> };

type CombinedFields<A, B> = Paired<A, B> & Yields<Result<Paired<A, B>> | MissingIn<A | B>>;
