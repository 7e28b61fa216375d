/** Postgres's text forms for arrays, composites and hstores. */
import type { SqlValue } from "../drivers/driver.ts";

export type ArrayItem = string | null | ArrayItem[];

const quoted = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)"`;
const arrayToken = new RegExp(`${quoted}|[{}]|[^{},"]+`, "gs");
const hstorePair = new RegExp(`${quoted}=>(?:NULL|${quoted})`, "gs");

export function element(value: SqlValue): string {
  if (value === null) return "NULL";
  return isPlain(value) ? `"${value}"` : `"${String(value).replace(/["\\]/g, "\\$&")}"`;
}

function isPlain(value: SqlValue): boolean {
  return typeof value === "string" ? !value.includes('"') && !value.includes("\\") : value !== null;
}

export function arrayLiteral(values: readonly SqlValue[]): string {
  // The usual list has nothing to escape, and is joined without making a text for each element.
  if (values.length > 0 && values.every(isPlain)) return `{"${values.join('","')}"}`;
  return `{${values.map(element).join(",")}}`;
}

export function rowLiteral(fields: readonly SqlValue[]): string {
  return `(${fields.map((field) => (field === null ? "" : element(field))).join(",")})`;
}

export function hstoreLiteral(pairs: readonly (readonly [SqlValue, SqlValue])[]): string {
  return pairs.map(([key, value]) => `${element(key)}=>${element(value)}`).join(",");
}

export function parseArray(literal: string): ArrayItem[] {
  const outermost: ArrayItem[] = [];
  const open = [outermost];
  // Bounds, as in `[0:1]={a,b}`, come before the first brace.
  for (const [token, text] of literal.slice(literal.indexOf("{") + 1, -1).matchAll(arrayToken)) {
    const current = open.at(-1) ?? outermost;
    if (text !== undefined) current.push(unescapeText(text));
    else if (token === "}") open.pop();
    else if (token === "{") {
      const inner: ArrayItem[] = [];
      current.push(inner);
      open.push(inner);
    } else current.push(token.toUpperCase() === "NULL" ? null : token);
  }
  return outermost;
}

export function parseHstore(literal: string): Record<string, string | null> {
  return Object.fromEntries(
    Array.from(literal.matchAll(hstorePair), ([, key = "", value]) => [
      unescapeText(key),
      value === undefined ? null : unescapeText(value),
    ]),
  );
}

function unescapeText(text: string): string {
  return text.replace(/\\(.)/gs, "$1");
}
