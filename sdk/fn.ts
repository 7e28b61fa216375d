/** The SQL functions, with the same answers in both dialects. Unless noted, a null argument gives null. */
import type { BuiltinName } from "../schema/builtins.ts";
import type { Json } from "../schema/values.ts";
import type { Kind } from "./definition.ts";
import { groupCall } from "./group-call.ts";
import { call, Term, toTerm } from "./term.ts";
import type { Aggregate, Sortable, Windowed } from "./types/aggregate.ts";
import type { Beside, Branch, Common, NullInAll } from "./types/common-type.ts";
import type { BooleanExpr, Condition, Expr, NumberExpr, TextExpr, TextOperand, Truth } from "./types/expression.ts";
import type { Constant, JsonKind, MomentKind, NullIn, NumberKind, Numbers, Open, Typed } from "./types/operand.ts";

type Text<O> = TextExpr<string | NullIn<O>>;
type Integer<O = never> = NumberExpr<number | NullIn<O>, "integer">;
type Float<O = never> = NumberExpr<number | NullIn<O>, "float">;

type NumberOperand = number | Typed<unknown, NumberKind>;
type IntegerOperand = number | Typed<unknown, "integer">;
type Moment = Typed<unknown, MomentKind>;
type DateUnit = "year" | "quarter" | "month" | "week" | "day" | "hour" | "minute" | "second";
type UnitOf<K> = K extends "date" ? Exclude<DateUnit, "hour" | "minute" | "second"> : DateUnit;
type JsonPath<Found> = (document: Typed<unknown, JsonKind>, ...path: (string | number)[]) => Found;

type TextMapping = <O extends TextOperand>(text: O) => Text<O>;
type NumberMapping = <T, K extends NumberKind>(value: Typed<T, K>) => NumberExpr<Numbers[K] | (T & null), K>;
type DatePart = <M extends Moment>(moment: M) => Integer<M>;
type Choosing = <First extends Typed, const Others extends [Beside<First>, ...Beside<First>[]]>(
  first: First,
  ...others: Others
) => Common<First | Others[number], NullInAll<[First, ...Others]>>;
type Neighbour = <T, K extends Kind>(value: Typed<T, K>, offset?: number) => Windowed<Expr<T | null, K>>;
type Edge = <T, K extends Kind>(value: Typed<T, K>) => Windowed<Expr<T | null, K>>;

/**
 * Its type is whatever the constant that holds it declares.
 * @__NO_SIDE_EFFECTS__
 */
function builtin(name: BuiltinName, build: typeof groupCall = call): never {
  return ((...operands: unknown[]) => build(name, operands)) as never;
}

/** A value as an expression, for when it comes first: `fn.value(100).sub(t.percent)`. */
export function value<const C extends Exclude<Constant, null>>(constant: C): Common<C> & Open<C> {
  return toTerm(constant) as never;
}

interface Casts extends Numbers {
  text: string;
  date: string;
  timestamp: string;
  timestamptz: string;
}

/** Also gives a value a type, as in `fn.cast(null, "integer")`. */
export function cast<O extends Branch | Date, To extends keyof Casts>(
  operand: O,
  to: To,
): Expr<Casts[To] | NullIn<O>, To> {
  return new Term({ op: "cast", value: toTerm(operand), to }) as never;
}

/** The first that is not null. */
export const coalesce: Choosing = builtin("coalesce");
/** Skips nulls. */
export const least: Choosing = builtin("least");
/** Skips nulls. */
export const greatest: Choosing = builtin("greatest");
/** Null if the two are equal, and otherwise the first. */
export const nullIf: <First extends Typed, const Other extends Beside<First>>(
  first: First,
  other: Other,
) => Common<First | Other, null> = builtin("nullIf");

export const lower: TextMapping = builtin("lower");
export const upper: TextMapping = builtin("upper");
/** Removes spaces from both ends. */
export const trim: TextMapping = builtin("trim");
export const trimStart: TextMapping = builtin("trimStart");
export const trimEnd: TextMapping = builtin("trimEnd");
/** Characters, bytes or items. */
export const length: <O extends TextOperand | Typed<unknown, "bytes" | "array">>(of: O) => Integer<O> =
  builtin("length");
/** Counts from 1. */
export const substring: <Args extends [text: TextOperand, start: IntegerOperand, length?: IntegerOperand]>(
  ...args: Args
) => Text<Args[number]> = builtin("substring");
/** Where the part first occurs, counting from 1, or 0 if it does not. */
export const position: <Args extends [text: TextOperand, part: TextOperand]>(...args: Args) => Integer<Args[number]> =
  builtin("position");
/** Replaces every occurrence. */
export const replace: <O extends TextOperand>(text: O, from: string, to: string) => Text<O> = builtin("replace");
export const concat: <Parts extends [TextOperand, ...TextOperand[]]>(...parts: Parts) => Text<Parts[number]> =
  builtin("concat");

export const neg: NumberMapping = builtin("neg");
export const abs: NumberMapping = builtin("abs");
export const floor: NumberMapping = builtin("floor");
export const ceil: NumberMapping = builtin("ceil");
/** Halves go away from zero. `digits` is from 0 to 15. */
export const round: <T, K extends NumberKind>(
  value: Typed<T, K>,
  digits?: number,
) => NumberExpr<Numbers[K] | (T & null), K> = builtin("round");
/** Postgres only. Null below zero. */
export const sqrt: (value: NumberOperand) => Float<null> = builtin("sqrt");
/** Postgres only. Null where it is undefined. */
export const power: (base: NumberOperand, exponent: NumberOperand) => Float<null> = builtin("power");

/** The database's clock. */
export const now: () => Expr<string, "timestamptz"> = builtin("now");
/** In UTC, as is every part of a date. */
export const year: DatePart = builtin("year");
/** 1 is January. */
export const month: DatePart = builtin("month");
export const day: DatePart = builtin("day");
export const hour: DatePart = builtin("hour");
export const minute: DatePart = builtin("minute");
export const second: DatePart = builtin("second");
/** 1 is Monday, and 7 is Sunday. */
export const dayOfWeek: DatePart = builtin("dayOfWeek");
export const secondsBetween: <Args extends [from: Moment, to: Moment]>(...args: Args) => Float<Args[number]> =
  builtin("secondsBetween");

/** The start of the unit, in UTC. Weeks start on Monday. */
export function dateTrunc<T, K extends MomentKind>(moment: Typed<T, K>, unit: UnitOf<K>): Expr<T, K> {
  return call("dateTrunc", [moment], unit) as never;
}

/** A month after 31 January is the last day of February. */
export function dateAdd<T, K extends MomentKind, Amount extends IntegerOperand>(
  moment: Typed<T, K>,
  amount: Amount,
  unit: UnitOf<K>,
): Expr<T | NullIn<Amount>, K> {
  return call("dateAdd", [moment, amount], unit) as never;
}

/** The part of a document at a path of literal keys and indexes, or null. A negative index counts from the end. */
export const jsonGet: <K extends JsonKind>(
  document: Typed<unknown, K>,
  ...path: (string | number)[]
) => Expr<Json | null, K> = builtin("jsonGet");
/** Null unless the path leads to a string. */
export const jsonText: JsonPath<Text<null>> = builtin("jsonText");
/** Null unless the path leads to a number. */
export const jsonNumber: JsonPath<Float<null>> = builtin("jsonNumber");
/** Null unless the path leads to a boolean. */
export const jsonBoolean: JsonPath<Truth<null>> = builtin("jsonBoolean");

/** Full-text search for all of the words: in text or a tsvector on Postgres, and in an FTS5 column on SQLite. */
export const matches: <O extends Typed<unknown, "text" | "other">>(document: O, words: string) => Truth<O> =
  builtin("matches");
/** How well it matches. Higher is better. */
export const searchRank: <O extends Typed<unknown, "text" | "other">>(document: O, words: string) => Float<O> =
  builtin("searchRank");

/** An aggregate: whether the condition holds for every row. Null when there are no rows. */
export const every: (condition: Condition) => Aggregate<BooleanExpr<boolean | null>> = builtin("every", groupCall);
/** An aggregate: whether the condition holds for any row. Null when there are no rows. */
export const some: (condition: Condition) => Aggregate<BooleanExpr<boolean | null>> = builtin("some", groupCall);
/** An aggregate that joins texts: `fn.stringAgg(t.name, ", ").orderBy(t.name)`. Null when there are no rows. */
export const stringAgg: (text: TextOperand, separator: string) => Aggregate<Text<null>> & Sortable = builtin(
  "stringAgg",
  groupCall,
);

export const rowNumber: () => Windowed<Integer> = builtin("rowNumber", groupCall);
/** Ties share a rank, and leave a gap after it. */
export const rank: () => Windowed<Integer> = builtin("rank", groupCall);
/** Ties share a rank, and leave no gap. */
export const denseRank: () => Windowed<Integer> = builtin("denseRank", groupCall);
export const percentRank: () => Windowed<Float> = builtin("percentRank", groupCall);
export const cumeDist: () => Windowed<Float> = builtin("cumeDist", groupCall);
/** Which of this many equal groups the row is in, from 1. */
export const ntile: (groups: number) => Windowed<Integer> = builtin("ntile", groupCall);
/** The value in the row that is `offset` before this one (by default 1), or null. */
export const lag: Neighbour = builtin("lag", groupCall);
/** The value in the row that is `offset` after this one (by default 1), or null. */
export const lead: Neighbour = builtin("lead", groupCall);
export const firstValue: Edge = builtin("firstValue", groupCall);
/** With an order, the frame ends at the current row unless it says otherwise. */
export const lastValue: Edge = builtin("lastValue", groupCall);
/** Counts from 1. */
export const nthValue: <T, K extends Kind>(value: Typed<T, K>, position: number) => Windowed<Expr<T | null, K>> =
  builtin("nthValue", groupCall);
