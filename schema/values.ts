/** The app's side of the value codecs: JavaScript values to the wire, and results back. */
import type { Shape } from "./response.ts";

/** A JSON document that is just `null`. In a JSON column, plain `null` means SQL NULL. */
export const jsonNull: JsonNull = Object.freeze({ toJSON: () => null });

export interface JsonNull {
  toJSON(): null;
}

export type Json =
  string | number | boolean | JsonNull | readonly (Json | null)[] | { readonly [key: string]: Json | null };

export function toBase64(bytes: Uint8Array): string {
  let binary = "";
  for (const byte of bytes) binary += String.fromCharCode(byte);
  return btoa(binary);
}

export function fromBase64(text: string): Uint8Array {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

/**
 * JSON stands for itself. What JSON lacks is an object with one key that starts with `$`, and `$json` holds a document
 * that would otherwise be taken for such a tag, or for SQL NULL.
 */
export function encodeValue(value: unknown): unknown {
  if (typeof value === "bigint") return { $bigint: `${value}` };
  if (typeof value === "number") {
    if (Object.is(value, -0)) return { $float: "-0" };
    return Number.isFinite(value) ? value : { $float: `${value}` };
  }
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (value === jsonNull) return { $json: null };
  if (Array.isArray(value)) return Array.from(value, encodeValue);
  // By tag, since `instanceof` fails for a value from another realm, such as a test's DOM.
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  if (tag === "Date") return (value as Date).toISOString();
  if (tag === "Uint8Array") return { $bytes: toBase64(value as Uint8Array) };
  if (tag !== "Object") throw new TypeError(`${tag === "Undefined" ? "undefined" : tag} is not a database value`);
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === "function") return encodeValue(toJSON.call(value));
  const fields = Object.entries(value as object).filter(([, field]) => field !== undefined);
  if (fields.length === 1 && fields[0]?.[0][0] === "$") return { $json: JSON.parse(JSON.stringify(value)) };
  return Object.fromEntries(fields.map(([key, field]) => [key, encodeValue(field)]));
}

/** Builds the app's value from a result, by its shape and never by its content. */
export function decodeValue(shape: Shape, value: unknown): unknown {
  if (value === null) return null;
  if (typeof shape === "object") {
    const items = value as unknown[];
    if ("list" in shape) return items.map((item) => decodeValue(shape.list, item));
    if ("tuple" in shape) return shape.tuple.map((item, i) => decodeValue(item, items[i]));
    return Object.fromEntries(shape.object.map(([key, field], i) => [key, decodeValue(field, items[i])]));
  }
  // A Postgres array may have more dimensions than its type declares.
  if (Array.isArray(value)) return decodeValue({ list: shape }, value);
  const text = value as string;
  if (shape === "bigint") return BigInt(text);
  if (shape === "bytes") return fromBase64(text);
  if (shape === "json") return JSON.parse(text) ?? jsonNull;
  if (shape === "float") return /^(NaN|-?Infinity|-0)$/.test(text) ? Number(text) : value;
  if (shape === "Date") return new Date(/T.*\d$/.test(text) ? `${text}Z` : text);
  return value;
}
