/** The request's values and the caller's claims, as they enter the tree. */
import { lookup } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { encodeValue } from "../../schema/values.ts";
import { padDecimal, plainDecimal, scaleOf } from "../values/decimal.ts";
import { tagOf } from "../values/tagged.ts";
import { decimalText } from "../values/to-database.ts";
import { type Binder, overLimit, refusal } from "./binder.ts";
import { countUse } from "./bulk.ts";
import type { Expr, Parameter } from "./tree.ts";
import { boolean, commonType, float, integer, isFlexible, json, resultsOf, text, unknown } from "./types.ts";

const guesses = {
  null: unknown,
  boolean,
  integer,
  float,
  text,
  json,
  bigint: { kind: "bigint" },
  bytes: { kind: "bytes" },
} as const satisfies Record<string, ValueType>;

type Guess = keyof typeof guesses;

function guess(value: unknown): Guess {
  if (typeof value === "string") return "text";
  if (typeof value === "number") return Number.isSafeInteger(value) ? "integer" : "float";
  if (typeof value === "boolean") return "boolean";
  if (value === null) return "null";
  const tag = tagOf(value);
  return tag === "$bigint" ? "bigint" : tag === "$float" ? "float" : tag === "$bytes" ? "bytes" : "json";
}

export function valueParameter(binder: Binder, index: number, path: string): Parameter {
  if (index >= binder.values.length) throw refusal("invalid_request", path, `the request has no value ${index}`);
  countUse(binder, index, path);
  const guessed = binder.observe((values) => (index < values.length ? guess(values[index]) : undefined)) ?? "null";
  return {
    op: "parameter",
    type: guesses[guessed],
    nullable: guessed === "null",
    flexible: true,
    index,
    value: valueReader(binder, index),
    path,
  };
}

function valueReader(binder: Binder, index: number): Parameter["value"] {
  if (!binder.trusted) return ({ values }) => values[index];
  const constant = binder.values[index];
  return () => constant;
}

/** Without a name: whether the caller is signed in. */
export function claimParameter(name: string | undefined, path: string): Parameter {
  if (name === undefined) {
    return { op: "parameter", type: boolean, nullable: false, claim: "", value: ({ claims }) => claims !== null, path };
  }
  const value: Parameter["value"] = ({ claims }) => encodeValue((claims && lookup(claims, name)) ?? null);
  return { op: "parameter", type: unknown, nullable: true, flexible: true, claim: name, value, path };
}

/** Checks a list's length, and gives a stand-in for its items, with the widest type that any of them suggests. */
export function itemOf(binder: Binder, list: Parameter): Parameter {
  const { index, path } = list;
  if (index === undefined) return list;
  const widest = binder.observe((values) => {
    const items = values[index];
    if (!Array.isArray(items)) throw refusal("type_mismatch", path, "expected a list");
    if (items.length > binder.limits.listLength) throw overLimit(binder, "listLength", path, "the list is too long");
    const found = new Set(items.map(guess));
    found.delete("null");
    return found.has("float") ? "float" : found.has("bigint") ? "bigint" : ([...found][0] ?? "null");
  });
  return { ...list, type: guesses[widest] };
}

/**
 * A whole number that shapes the query, such as a limit. It is checked for every request that shares the plan, and
 * `adjust` may then change it.
 */
export function countParameter(
  binder: Binder,
  index: number,
  path: string,
  { least = 0, adjust }: { readonly least?: number; readonly adjust?: (count: number) => number } = {},
): Parameter {
  const { value } = valueParameter(binder, index, path);
  binder.observe((values) => {
    const count = values[index];
    if (Number.isSafeInteger(count) && (count as number) >= least) return true;
    throw refusal("invalid_value", path, `expected a whole number, ${least} or more`);
  });
  const adjusted: Parameter["value"] = adjust ? (inputs) => adjust(value(inputs) as number) : value;
  return { op: "parameter", type: integer, nullable: false, index, value: adjusted, path };
}

/** The digits after the point of a value that is read as a decimal, or of any that a choice between values may give. */
export function valueScale(binder: Binder, expr: Expr): number {
  if (expr.op === "case") return Math.max(...resultsOf(expr).map((result) => valueScale(binder, result)));
  const index = expr.op === "parameter" ? expr.index : undefined;
  if (index === undefined) return 0;
  return binder.observe((values) =>
    scaleOf(padDecimal(plainDecimal(decimalText(values[index])?.slice(0, 1000) ?? "") ?? "0", 0)),
  );
}

/** The type of a result that is one of these. A value among them may have more digits than the columns beside it. */
export function chosenType(binder: Binder, exprs: readonly Expr[], path: string): ValueType {
  const type = commonType(exprs, path);
  if (type.kind !== "decimal" || type.scale === undefined) return type;
  const scale = Math.max(...exprs.filter(isFlexible).map((expr) => valueScale(binder, expr)));
  return scale > type.scale ? { ...type, scale } : type;
}
