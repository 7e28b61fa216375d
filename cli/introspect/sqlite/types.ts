/** SQLite's declared types as value types. */
import type { ValueKind, ValueType } from "../../../schema/value-type.ts";
import type { Context } from "../found.ts";
import { overrideType } from "../overrides.ts";

/** The first match wins. SQLite's own rules would take POINT and INTERVAL for integers. */
const kinds: readonly (readonly [RegExp, ValueKind])[] = [
  [/^BOOL(EAN)?\b/, "boolean"],
  [/\b(BIG ?INT|INT8|INT64)\b/, "bigint"],
  [/\b(TINY|SMALL|MEDIUM)?INT(EGER|2|4)?\b/, "integer"],
  [/\b(DECIMAL|NUMERIC|MONEY)\b/, "decimal"],
  [/^(TIMESTAMPTZ|TIMESTAMP WITH TIME ZONE)\b/, "timestamptz"],
  [/^(DATETIME|TIMESTAMP)/, "timestamp"],
  [/^DATE\b/, "date"],
  [/^TIME\b/, "time"],
  [/^JSONB?\b/, "json"],
  [/CHAR|CLOB|TEXT|^(STRING|UUID|GUID)$/, "text"],
  [/BLOB|BINARY|^BYTEA$/, "bytes"],
  [/REAL|FLOA|DOUB|^NUM(BER)?$/, "float"],
];

/** `other` means that the declaration says nothing we know. */
export function declaredType(declared: string, context: Context): ValueType {
  const name = declared.replace(/\s*\(.*/s, "");
  const words = name.toUpperCase().replaceAll("_", " ");
  const kind = kinds.find(([pattern]) => pattern.test(words))?.[1] ?? "other";
  const [, first, second = 0] = /\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)/.exec(declared) ?? [];
  const size = Number(first) || undefined;
  const decimal = size && kind === "decimal" && { precision: size, scale: Number(second) };
  return overrideType({ kind, length: kind === "text" ? size : undefined, ...decimal }, [declared, name], context);
}

export function hasTextAffinity(declared: string): boolean {
  return !/INT/i.test(declared) && /CHAR|CLOB|TEXT/i.test(declared);
}

/** Neither the declaration nor the config says what it is. */
export function isUnknown({ kind, as, typescript }: ValueType): boolean {
  return kind === "other" && as === undefined && typescript === undefined;
}
