/** The type that several expressions and values take together, by the rules that the gateway applies. */
import type { Kind } from "../definition.ts";
import type { Condition, Expr, NumberExpr } from "./expression.ts";
import type {
  Constant,
  KindOfConstant,
  MomentKind,
  NullIn,
  NumberKind,
  Numbers,
  Open,
  Operand,
  Typed,
} from "./operand.ts";

/** Numbers widen along integer, bigint, decimal, float, and moments along date, timestamp, timestamptz. */
type Widest<K extends Kind> = "float" extends K
  ? "float"
  : "decimal" extends K
    ? "decimal"
    : "bigint" extends K
      ? "bigint"
      : "timestamptz" extends K
        ? "timestamptz"
        : "timestamp" extends K
          ? "timestamp"
          : K;

/** Values follow the expressions beside them, and only ever widen a whole number. */
type Settled<Fixed extends Kind, Given extends Kind> = [Fixed] extends [never]
  ? Widest<Given>
  : [Fixed] extends ["integer" | "bigint"]
    ? "bigint" | "float" extends Fixed | Given
      ? "decimal"
      : Widest<Fixed | (Given & NumberKind)>
    : Widest<Fixed>;

type FixedKind<O> = O extends Open<unknown> ? never : O extends Typed ? O["~kind"] : never;
type GivenKind<O> = O extends Open<infer T> ? KindOfConstant<T> : KindOfConstant<O>;
type CommonKind<O> = Settled<FixedKind<O>, GivenKind<O>>;

/** A value comes back in the form of the expressions beside it: a `Date` as a string, say. */
type ValueOf<O, K> = O extends Typed ? O["~value"] : K extends MomentKind ? never : O;

type Of<O, K extends Kind, Missing> = [K] extends [never]
  ? Expr<null, "text">
  : [K] extends [NumberKind]
    ? NumberExpr<Numbers[K] | Missing, K>
    : Expr<Exclude<ValueOf<O, K>, null> | Missing, K>;

/** An expression that is any one of `O`. `Missing` is `null` if it can be null. */
export type Common<O, Missing = NullIn<O>> = Of<O, CommonKind<O>, Missing>;

export type Branch = Typed | Constant;

/** What can join `R` as another result of one expression. */
export type Beside<R> = [FixedKind<R>] extends [never]
  ? Like<R extends Open<infer T> ? T : R> | null
  : R extends Typed
    ? Operand<R["~value"], R["~kind"]> | null
    : null;

/** The values of the same sort as these, and the expressions that take such values. */
type Like<C> = [C] extends [null]
  ? Branch
  : C extends string
    ? string | Typed<string | Date | null>
    : C extends boolean
      ? Condition
      : C extends number | bigint
        ? number | bigint | Typed<unknown, NumberKind>
        : never;

type Choice<R> = Common<R> & ([FixedKind<R>] extends [never] ? Open<R extends Open<infer T> ? T : R> : unknown);

export type Case<R> = Choice<R | null> & Branching<R>;

export interface Branching<R> {
  when<const Next extends Beside<R>>(condition: Condition, result: Next): Case<R | Next>;
  otherwise<const Last extends Beside<R>>(result: Last): Choice<R | Last>;
}

/** `null` if every one of these can be null, and otherwise `never`. */
export type NullInAll<Operands> = Operands extends readonly [infer First, ...infer Rest]
  ? NullIn<First> & NullInAll<Rest>
  : null;
