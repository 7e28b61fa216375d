/** The wire's forms for what JSON lacks: an object whose only key starts with `$`. */

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function tagOf(value: unknown): string | undefined {
  if (!isRecord(value)) return undefined;
  const keys = Object.keys(value);
  return keys.length === 1 && keys[0]?.startsWith("$") ? keys[0] : undefined;
}

/** What a value holds under this tag, or undefined if it is anything else. */
export function untag(value: unknown, tag: `$${string}`): unknown {
  return tagOf(value) === tag ? (value as Record<string, unknown>)[tag] : undefined;
}

/** Names a value's sort for a message, and never quotes it. */
export function sortOf(value: unknown): string {
  if (value === null || value === undefined) return "null";
  if (Array.isArray(value)) return "a list";
  if (typeof value !== "object") return typeof value === "string" ? "text" : `a ${typeof value}`;
  const tag = tagOf(value);
  if (tag === "$bigint") return "a bigint";
  if (tag === "$float") return "a number that is not finite";
  return tag === "$bytes" ? "bytes" : "an object";
}
