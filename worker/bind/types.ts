/** Which types go together, and the conversions that make both dialects agree on what that means. */
import type { DialectName } from "../../schema/catalog.ts";
import type { ValueKind, ValueType } from "../../schema/value-type.ts";
import { isTemporal, spellingOf } from "../values/moment.ts";
import { type Binder, refusal } from "./binder.ts";
import type { Expr } from "./tree.ts";

export const boolean: ValueType = { kind: "boolean" };
export const integer: ValueType = { kind: "integer" };
export const float: ValueType = { kind: "float" };
export const text: ValueType = { kind: "text" };
export const json: ValueType = { kind: "json" };
/** Of a NULL or a claim whose place says nothing more. Told from `text` by identity. */
export const unknown: ValueType = { kind: "text" };

/** From narrow to wide. */
export const numberKinds: readonly ValueKind[] = ["integer", "bigint", "decimal", "float"];
export const momentKinds: readonly ValueKind[] = ["date", "timestamp", "timestamptz"];

export const isWhole = ({ kind }: ValueType): boolean => kind === "integer" || kind === "bigint";

export function describe(type: ValueType): string {
  if (type.kind === "array") return `${describe(type.element ?? text)}[]`;
  return type.kind;
}

/** The type of a computed date or timestamp. */
export function momentType(kind: ValueKind, as?: ValueType["as"]): ValueType {
  return { kind, stored: kind === "date" ? "YYYY-MM-DD" : "YYYY-MM-DD HH:MM:SS.SSS", ...(as && { as }) };
}

/** A type in which any moment can be compared, without loss, with a column of this one as it is stored. */
export function momentLike(type: ValueType, dialect: DialectName): ValueType | undefined {
  if (type.kind !== "timestamp" && type.kind !== "timestamptz") return undefined;
  if (dialect === "postgres") return type;
  return /(:SS|\.SSS.*|seconds)$/.test(spellingOf(type)) ? { ...type, precision: 3 } : undefined;
}

/** The type without what only a column has: a narrower native type, a length, a way of storing it. */
export function widened(type: ValueType): ValueType {
  if (type.kind === "decimal") return { kind: "decimal", scale: type.scale };
  if (isTemporal(type)) return momentType(type.kind, type.as);
  return ["integer", "bigint", "float", "text", "json"].includes(type.kind) ? { kind: type.kind } : type;
}

/** The type that values of both can take, if there is one. */
export function unify(a: ValueType, b: ValueType): ValueType | undefined {
  if (a.kind === b.kind) {
    if (a.kind === "decimal") return sameDecimal(a, b);
    if (a.kind === "array") return a.element && b.element && sameElements(a.element, b.element) ? a : undefined;
    if (a.native === b.native && (!isTemporal(a) || spellingOf(a) === spellingOf(b))) return a;
    return widened(a) === a ? (a.kind === "enum" || a.kind === "other" ? undefined : a) : widened(a);
  }
  for (const ladder of [numberKinds, momentKinds]) {
    const [x, y] = [ladder.indexOf(a.kind), ladder.indexOf(b.kind)];
    if (x >= 0 && y >= 0) return widened(x > y ? a : b);
  }
  return undefined;
}

function sameDecimal(a: ValueType, b: ValueType): ValueType {
  const scale = a.scale === undefined || b.scale === undefined ? undefined : Math.max(a.scale, b.scale);
  return { kind: "decimal", scale, stored: a.stored === b.stored && a.scale === b.scale ? a.stored : undefined };
}

function sameElements(a: ValueType, b: ValueType): boolean {
  return a.kind === b.kind && a.native === b.native;
}

/** A value, or a choice between values: its type is still open. */
export function isFlexible(expr: Expr): boolean {
  if (expr.op === "parameter") return expr.flexible === true;
  return expr.op === "case" && resultsOf(expr).every(isFlexible);
}

/** Any type will do for it: it is flexible, or made of nothing but NULLs. */
export function isOpen(expr: Expr): boolean {
  return expr.type === unknown || isFlexible(expr);
}

/** Gives a flexible expression a type, and with `settle` keeps it from taking another. */
export function retype(expr: Expr, type: ValueType, settle?: { readonly storing: boolean }): Expr {
  if (expr.op === "parameter") return { ...expr, type, ...(settle && { ...settle, flexible: false }) };
  if (expr.op !== "case") return expr;
  const branches = expr.branches.map(({ when, result }) => ({ when, result: retype(result, type, settle) }));
  return { ...expr, type, branches, otherwise: expr.otherwise && retype(expr.otherwise, type, settle) };
}

export function resultsOf(choice: Expr & { op: "case" }): Expr[] {
  return [...choice.branches.map(({ result }) => result), ...(choice.otherwise ? [choice.otherwise] : [])];
}

/** The type that all of these are compared or chosen in. Values follow the others, and only ever widen a whole number. */
export function commonType(exprs: readonly Expr[], path: string): ValueType {
  const fixed = exprs.filter((expr) => !isOpen(expr)).map(({ type }) => type);
  const guessed = exprs.filter((expr) => isFlexible(expr) && expr.type !== unknown).map(({ type }) => type);
  const [first = unknown, ...others] = fixed.length > 0 ? fixed : guessed;
  const common = others.reduce((a, b) => {
    const both = unify(a, b);
    if (!both)
      throw refusal("type_mismatch", path, `${describe(a)} and ${describe(b)} do not go together; cast one of them`);
    return both;
  }, first);
  if (!isWhole(common)) return common;
  const has = (kind: ValueKind): boolean => common.kind === kind || guessed.some((type) => type.kind === kind);
  if (has("float")) return has("bigint") ? { kind: "decimal" } : float;
  // Without its native width, so that comparing a small column with a large value is false rather than an error.
  return has("bigint") ? { kind: "bigint" } : integer;
}

/** The expression in a type that it is known to go with. */
export function convert(expr: Expr, type: ValueType, dialect: DialectName, storing = false): Expr {
  if (type === unknown) return expr;
  if (isFlexible(expr)) return retype(expr, type, { storing });
  return expr.type === unknown || needsCast(expr.type, type, dialect) ? cast(expr, type) : expr;
}

export function cast(value: Expr, type: ValueType): Expr {
  return { op: "cast", value, type, nullable: value.nullable };
}

function needsCast(from: ValueType, to: ValueType, dialect: DialectName): boolean {
  if (isWhole(from) && isWhole(to)) return false;
  if (dialect === "postgres") return from.kind !== to.kind || (from.native !== to.native && widened(to) !== to);
  if (isTemporal(from) && isTemporal(to)) return spellingOf(from) !== spellingOf(to);
  return (from.stored === "text") !== (to.stored === "text");
}

/** The expression in a given type, for a place that takes no other. It may widen, and never narrows. */
export function expectType(binder: Binder, expr: Expr, type: ValueType, path: string): Expr {
  if (!goesInto(expr, type))
    throw refusal("type_mismatch", path, `expected ${describe(type)}, not ${describe(expr.type)}`);
  return convert(expr, type, binder.dialect);
}

export function goesInto(expr: Expr, type: ValueType): boolean {
  if (isOpen(expr)) return true;
  if (type.kind === "text" && (expr.type.kind === "enum" || expr.type.kind === "uuid")) return true;
  return unify(expr.type, type)?.kind === type.kind;
}

/** The expression as it is written to a column. Numbers and moments may narrow here, as in SQL. */
export function assignable(binder: Binder, expr: Expr, type: ValueType, path: string): Expr {
  if (isOpen(expr)) return convert(expr, type, binder.dialect, true);
  const fractional = expr.type.kind === "float" || expr.type.kind === "decimal";
  if ((!unify(expr.type, type) && !goesInto(expr, type)) || (fractional && isWhole(type))) {
    throw refusal(
      "type_mismatch",
      path,
      `the column holds ${describe(type)}, not ${describe(expr.type)}; cast the value`,
    );
  }
  // SQLite ignores a declared scale and kind, so it is told to round and to drop the time as Postgres does.
  const narrows = type.kind === "decimal" ? type.scale !== undefined && fractional : type.kind === "date";
  const isCopy = expr.op === "column" && expr.type === type;
  if (binder.dialect === "sqlite" && narrows && !isCopy) return cast(expr, type);
  return convert(expr, type, binder.dialect);
}

/** The expression in a form in which equal values are equal, and for `ordered`, in which they sort rightly. */
export function comparable(binder: Binder, expr: Expr, path: string, ordered = false): Expr {
  const { type } = expr;
  if (isFlexible(expr)) return expr;
  if (ordered && (type.kind === "json" || type.kind === "hstore")) {
    throw refusal("type_mismatch", path, `${type.kind} has no order`);
  }
  if (binder.dialect === "postgres") return type.kind === "json" && type.native ? cast(expr, json) : expr;
  if (type.stored === "mixed" || type.stored === "julian-day" || (ordered && type.stored === "text")) {
    return cast(expr, widened(type));
  }
  return (type.kind === "other" || type.kind === "time") && expr.op !== "cast" ? cast(expr, type) : expr;
}
