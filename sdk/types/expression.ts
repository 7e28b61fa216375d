/** The methods of each kind of expression. Unless noted, a null operand gives null, as in SQL. */
import type { Json } from "../../schema/values.ts";
import type { Kind } from "../definition.ts";
import type { Common } from "./common-type.ts";
import type {
  JsonKind,
  Literal,
  NotNull,
  NullIn,
  NumberKind,
  Numbers,
  Open,
  Operand,
  Peers,
  TextKind,
  Typed,
  WholeKind,
} from "./operand.ts";
import type { Selects } from "./query.ts";

/** An expression whose value is a `T`, with the methods of its kind. */
export type Expr<T, K extends Kind> = ByKind<T>[K];

interface ByKind<T> {
  boolean: BooleanExpr<T>;
  integer: NumberExpr<T, "integer">;
  bigint: NumberExpr<T, "bigint">;
  decimal: NumberExpr<T, "decimal">;
  float: NumberExpr<T, "float">;
  text: TextExpr<T, "text">;
  enum: TextExpr<T, "enum">;
  uuid: TextExpr<T, "uuid">;
  bytes: OrderedExpr<T, "bytes">;
  date: OrderedExpr<T, "date">;
  time: OrderedExpr<T, "time">;
  timestamp: OrderedExpr<T, "timestamp">;
  timestamptz: OrderedExpr<T, "timestamptz">;
  other: OrderedExpr<T, "other">;
  json: ComparableExpr<T, "json">;
  row: ComparableExpr<T, "row">;
  jsonb: JsonbExpr<T>;
  hstore: HstoreExpr<T>;
  array: ArrayExpr<T>;
}

export type Condition = Typed<unknown, "boolean"> | boolean;

/** A condition that is null when one of `O` is. */
export type Truth<O> = BooleanExpr<boolean | NullIn<O>>;

export type TextOperand = string | Typed<unknown, TextKind>;

/** What `asc` and `desc` give. */
export interface Ordering {
  readonly "~ordering": true;
}

/** A bare expression sorts ascending. */
export type SortKey = Ordering | Typed<unknown, Exclude<Kind, JsonKind | "hstore">>;

export interface SortOptions {
  /** By default nulls sort as the greatest value, in both dialects. */
  readonly nulls?: "first" | "last";
}

type Candidates<T, K extends Kind> =
  | readonly Literal<T, K>[]
  | Selects<Typed<unknown, Peers[K]>>
  | Typed<readonly (Literal<T, K> | null)[] | null, "array">;

export interface ComparableExpr<T, K extends Kind> extends Typed<T, K> {
  eq<O extends Operand<T, K> | null>(other: NotNull<O>): Truth<(T & null) | O>;
  ne<O extends Operand<T, K> | null>(other: NotNull<O>): Truth<(T & null) | O>;
  /** Like `ne`, but null counts as a value, so the answer is never null. */
  isDistinctFrom(other: Operand<T, K> | null): BooleanExpr<boolean>;
  isNull(): BooleanExpr<boolean>;
  isNotNull(): BooleanExpr<boolean>;
  /** Takes a list, an array expression, or a query that selects one expression. False for an empty list. */
  in<List extends Candidates<T, K>>(list: List): Membership<T, List>;
  /** True for an empty list. As in SQL, it is never true if the query gives a null. */
  notIn<List extends Candidates<T, K>>(list: List): Membership<T, List>;
}

type Membership<T, List> = Truth<(T & null) | (List extends Selects<infer S> ? S : List extends Typed ? null : never)>;

export interface OrderedExpr<T, K extends Kind> extends ComparableExpr<T, K> {
  lt<O extends Operand<T, K>>(other: O): Truth<(T & null) | O>;
  lte<O extends Operand<T, K>>(other: O): Truth<(T & null) | O>;
  gt<O extends Operand<T, K>>(other: O): Truth<(T & null) | O>;
  gte<O extends Operand<T, K>>(other: O): Truth<(T & null) | O>;
  /** Both ends are included. */
  between<Low extends Operand<T, K>, High extends Operand<T, K>>(low: Low, high: High): Truth<(T & null) | Low | High>;
  asc(options?: SortOptions): Ordering;
  desc(options?: SortOptions): Ordering;
}

export interface BooleanExpr<T> extends OrderedExpr<T, "boolean"> {
  and<Others extends Condition[]>(...others: Others): Truth<(T & null) | Others[number]>;
  or<Others extends Condition[]>(...others: Others): Truth<(T & null) | Others[number]>;
  not(): Truth<T & null>;
}

type NumberOperand<K extends NumberKind> = Operand<Numbers[K], K>;

/** Mixed kinds widen along integer, bigint, decimal, float. */
export interface NumberExpr<T, K extends NumberKind> extends OrderedExpr<T, K> {
  add<const O extends NumberOperand<K>>(other: O): Common<Typed<T, K> | O>;
  sub<const O extends NumberOperand<K>>(other: O): Common<Typed<T, K> | O>;
  mul<const O extends NumberOperand<K>>(other: O): Common<Typed<T, K> | O>;
  /** Whole numbers divide toward zero. Dividing by zero gives null. */
  div<const O extends NumberOperand<K>>(other: O): Common<Typed<T, K> | O, null>;
  /** The remainder of whole numbers, with the sign of this one. Null when `other` is zero. */
  mod<const O extends number | bigint | Typed<unknown, WholeKind>>(
    this: Typed<unknown, WholeKind>,
    other: O,
  ): Common<Typed<T, K> | O, null>;
}

export interface TextExpr<T, K extends TextKind = "text"> extends OrderedExpr<T, K> {
  /** Case-sensitive. `%` is any text, `_` is any character, and a backslash escapes. */
  like(pattern: string): Truth<T & null>;
  notLike(pattern: string): Truth<T & null>;
  /** `like` that ignores case. */
  ilike(pattern: string): Truth<T & null>;
  /** Literal and case-sensitive. */
  startsWith<O extends TextOperand>(part: O): Truth<(T & null) | O>;
  /** Literal and case-sensitive. */
  endsWith<O extends TextOperand>(part: O): Truth<(T & null) | O>;
  /** Literal and case-sensitive. */
  contains<O extends TextOperand>(part: O): Truth<(T & null) | O>;
}

type Items<T> = readonly Item<T>[] | Typed<readonly (Item<T> | null)[] | null, "array">;
type Item<T> = T extends readonly (infer Element)[] ? NonNullable<Element> : never;

export interface ArrayExpr<T> extends OrderedExpr<T, "array"> {
  has(item: Item<T> | Typed<Item<T> | null> | Open<Item<T> | null>): BooleanExpr<boolean | null>;
  /** It has every one of the items. */
  contains<O extends Items<T>>(items: O): Truth<(T & null) | O>;
  containedBy<O extends Items<T>>(items: O): Truth<(T & null) | O>;
  /** It has at least one of the items. */
  overlaps<O extends Items<T>>(items: O): Truth<(T & null) | O>;
}

export interface JsonbExpr<T> extends ComparableExpr<T, "jsonb"> {
  /** Postgres's `@>`: the document has everything that `part` has. */
  contains<O extends Json | Typed<unknown, "jsonb">>(part: O): Truth<(T & null) | O>;
  containedBy<O extends Json | Typed<unknown, "jsonb">>(whole: O): Truth<(T & null) | O>;
}

export interface HstoreExpr<T> extends ComparableExpr<T, "hstore"> {
  get(key: TextOperand): TextExpr<string | null>;
  hasKey<O extends TextOperand>(key: O): Truth<(T & null) | O>;
  contains<O extends Operand<T, "hstore">>(pairs: O): Truth<(T & null) | O>;
  containedBy<O extends Operand<T, "hstore">>(pairs: O): Truth<(T & null) | O>;
}
