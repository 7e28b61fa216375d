/**
 * What may stand where an expression is expected. Members whose name starts with `~` exist only for the compiler.
 * Kinds are looked up in tables rather than tested by conditional types, which keeps checking cheap.
 */
import type { Kind } from "../definition.ts";

/** Anything that a selection turns into a `T`. It is a class's getter because a spread leaves those behind. */
export declare class Yields<out T> {
  get "~value"(): T;
}

/** Any expression whose value is a `T` and whose kind is `K`. */
export interface Typed<out T = unknown, out K extends Kind = Kind> extends Yields<T> {
  readonly "~kind": K;
}

/** An expression that takes its kind from its place, as a value does: a claim, or a choice between values. */
export interface Open<out T> {
  readonly "~open": T;
}

export type WholeKind = "integer" | "bigint";
export type NumberKind = WholeKind | "decimal" | "float";
export type MomentKind = "date" | "timestamp" | "timestamptz";
export type JsonKind = "json" | "jsonb";
/** These are taken wherever text is. */
export type TextKind = "text" | "enum" | "uuid";
export type OrderedKind = NumberKind | MomentKind | "text" | "enum" | "time" | "array" | "other";

export interface Numbers {
  integer: number;
  bigint: bigint;
  decimal: string;
  float: number;
}

/** The kinds that each kind can be compared with. */
export type Peers = {
  [K in Kind]: K extends NumberKind
    ? NumberKind
    : K extends MomentKind
      ? MomentKind
      : K extends JsonKind
        ? JsonKind
        : K;
};

/** The values that each kind takes besides its own. */
type Extras = {
  [K in Kind]: K extends "bigint" | "decimal" ? number | bigint : K extends MomentKind ? string | Date : never;
};

/** A JavaScript value that an expression of this type can be compared with. */
export type Literal<T, K extends Kind> = Frozen<NonNullable<T>> | Extras[K];

type Frozen<T> = T extends readonly (infer Item)[] ? readonly Item[] : T;

export type Operand<T, K extends Kind> = Literal<T, K> | Typed<unknown, Peers[K]> | Open<Literal<T, K> | null>;

/** What a parameter of a function or a `.sql` file takes. */
export type Argument<T, K extends Kind> = Operand<T, K> | null;

/** `null` if any of these values or expressions can be null, and otherwise `never`. */
export type NullIn<O> = (O extends Yields<infer T> ? T : O) & null;

/** The compiler prints this when a comparison is given null. */
export type NotNull<O> = O extends null ? { "Nothing equals null: use isNull() or isNotNull()": never } : O;

/** The values that can be selected as they are. */
export type Constant = string | number | bigint | boolean | null;

/** The kind that a constant has when its place says nothing. */
export type KindOfConstant<C> = C extends string
  ? "text"
  : C extends boolean
    ? "boolean"
    : C extends bigint
      ? "bigint"
      : C extends number
        ? `${C}` extends `${string}.${string}`
          ? "float"
          : "integer"
        : never;
