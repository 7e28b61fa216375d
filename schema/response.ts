import type { ValueKind } from "./value-type.ts";

/** The body of a successful response: one result per step. */
export interface ResponseBody {
  readonly results: readonly Result[];
}

export interface Result {
  readonly shape: Shape;
  readonly value: unknown;
}

/**
 * How to read a value. An object and a tuple both travel as a list with one item per field. Null stands for itself at
 * any depth.
 */
export type Shape =
  | Leaf
  | { readonly list: Shape }
  | { readonly tuple: readonly Shape[] }
  | { readonly object: readonly (readonly [key: string, shape: Shape])[] };

/**
 * `bigint` travels as its digits, `bytes` as base64, `json` as JSON text, and `hstore` as an object. A `float` that JSON
 * lacks is the string `NaN`, `Infinity`, `-Infinity` or `-0`. `Date` is an ISO string, in UTC if it names no zone.
 */
export type Leaf = Exclude<ValueKind, "array" | "row"> | "Date";
