import type { ValueKind, ValueType } from "../../../schema/value-type.ts";

/** What a kind is cast to when its type has no `native`. */
export const usualNative: Partial<Record<ValueKind, string>> = {
  boolean: "bool",
  integer: "int8",
  float: "float8",
  bigint: "int8",
  decimal: "numeric",
  text: "text",
  uuid: "uuid",
  bytes: "bytea",
  date: "date",
  time: "time",
  timestamp: "timestamp",
  timestamptz: "timestamptz",
  json: "jsonb",
};

export function withNative(type: ValueType): ValueType {
  const usual = type.element ? `${withNative(type.element).native}[]` : usualNative[type.kind];
  return { ...type, native: type.native ?? usual };
}
