/**
 * A cursor holds the sort keys of a page's last row, and a fingerprint of the query. It is not signed: its keys are
 * ones that the caller may see, and a forged one is only a filter that they could have written themselves.
 */
import { fromBase64, toBase64 } from "../../schema/values.ts";

/** FNV-1a. It catches a mistake, and need not withstand a forger. */
export function fingerprintOf(text: string): string {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash >>> 0).toString(36);
}

export function writeCursor(fingerprint: string, keys: readonly unknown[]): string {
  const base64 = toBase64(new TextEncoder().encode(JSON.stringify([fingerprint, ...keys])));
  return base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** The keys, or undefined if this is not a cursor of the query with this fingerprint. */
export function readCursor(cursor: unknown, fingerprint: string): readonly unknown[] | undefined {
  if (typeof cursor !== "string") return undefined;
  try {
    const bytes = fromBase64(cursor.replaceAll("-", "+").replaceAll("_", "/"));
    const [owner, ...keys]: unknown[] = JSON.parse(new TextDecoder().decode(bytes));
    return owner === fingerprint && keys.every((key) => key === null || typeof key !== "object") ? keys : undefined;
  } catch {
    return undefined;
  }
}
