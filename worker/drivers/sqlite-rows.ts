import type { Rows, SqlValue } from "./driver.ts";
import { malformedReply, replyTooLarge } from "./failures.ts";

/**
 * Brings a SQLite client's rows to the form that drivers return. A local file and D1 hand over a reply whole, so for
 * them this is also the first chance to measure it.
 */
export function sqliteRows(results: readonly (readonly ArrayLike<unknown>[])[], maxBytes: number): Rows[] {
  let bytes = 0;
  return results.map((rows) =>
    rows.map((row) => {
      const cells: SqlValue[] = [];
      for (let i = 0; i < row.length; i++) {
        const cell = cellOf(row[i]);
        bytes += typeof cell === "string" ? cell.length + 1 : 1;
        cells.push(cell);
      }
      if (bytes > maxBytes) throw replyTooLarge(maxBytes);
      return cells;
    }),
  );
}

function cellOf(value: unknown): SqlValue {
  if (value === null || typeof value === "string" || typeof value === "number") return value;
  if (typeof value === "bigint") return Number(value);
  // Any column can hold a blob. One that the SQL did not ask for as hex reads as it would through CAST(… AS TEXT).
  if (Array.isArray(value) || Object.prototype.toString.call(value) === "[object ArrayBuffer]") {
    return new TextDecoder().decode(new Uint8Array(value as ArrayBuffer));
  }
  throw malformedReply();
}

/** Whether text takes more than `limit` bytes in UTF-8, without encoding it where its length already tells. */
export function longerThan(text: string, limit: number): boolean {
  return text.length > limit || (text.length * 3 > limit && new TextEncoder().encode(text).length > limit);
}
