import { exactInteger, type SqlValue } from "./connection.ts";

/** libSQL binds every JavaScript number as a float, so 1 would reach a TEXT column as `1.0`. */
export function toSqlite(value: SqlValue): null | number | bigint | string | Uint8Array {
  if (typeof value === "boolean") return value ? 1n : 0n;
  if (typeof value === "number") return Number.isSafeInteger(value) && !Object.is(value, -0) ? BigInt(value) : value;
  if (value === null || typeof value !== "object" || value instanceof Uint8Array) return value;
  throw new TypeError("SQLite cannot bind a list");
}

export function fromSqlite(value: unknown): unknown {
  if (typeof value === "bigint") return exactInteger(value);
  return value instanceof ArrayBuffer ? new Uint8Array(value) : value;
}

export function rowObject<Row>(names: readonly string[], values: ArrayLike<unknown>): Row {
  return Object.fromEntries(names.map((name, i) => [name, fromSqlite(values[i])])) as Row;
}
