/** Says how generated files differ from what would be generated now. */
import { type Catalog, lookup } from "../../schema/catalog.ts";
import { type OutputFile, readExisting, shown } from "./output-file.ts";

const maxChanges = 40;

/** A report on one file, or undefined if it is up to date. */
export async function driftOf(file: OutputFile): Promise<string | undefined> {
  const existing = await readExisting(file.path);
  if (existing === file.text) return undefined;
  if (existing === undefined) return `${shown(file.path)} is missing.`;
  // A file that no longer loads, or was edited without changing its meaning, still has lines to compare.
  const named = (await file.changes?.(existing).catch(() => [])) ?? [];
  const changes = named.length > 0 ? named : lineChanges(existing, file.text);
  const more = changes.length > maxChanges ? [`and ${changes.length - maxChanges} more`] : [];
  return [`${shown(file.path)} is out of date:`, ...changes.slice(0, maxChanges), ...more].join("\n  ");
}

const nouns: Readonly<Record<string, string>> = {
  tables: "table",
  columns: "column",
  relations: "relation",
  functions: "function",
  queries: "query",
};

/** For example `column track.title was added`, or `column track.bytes: type.kind was "integer", now "bigint"`. */
export function catalogChanges(before: Catalog, after: Catalog): string[] {
  return jsonChanges(before, after, (path) => {
    // Sections and names alternate: tables, track, columns, bytes.
    let depth = 0;
    while (depth + 1 < path.length && lookup(nouns, path[depth] as string)) depth += 2;
    const names = path.slice(0, depth).filter((_, i) => i % 2 === 1);
    const subject = depth > 0 ? `${nouns[path[depth - 2] as string]} ${names.join(".")}` : "";
    return [subject, path.slice(depth).join(".")].filter(Boolean).join(": ");
  });
}

export function jsonChanges(
  before: unknown,
  after: unknown,
  describe = (path: readonly string[]): string => path.join("."),
  path: readonly string[] = [],
): string[] {
  const [old, current] = [JSON.stringify(before), JSON.stringify(after)];
  if (old === current) return [];
  if (isTree(before) && isTree(after)) {
    const keys = new Set([...Object.keys(before), ...Object.keys(after)]);
    return [...keys].flatMap((key) => jsonChanges(lookup(before, key), lookup(after, key), describe, [...path, key]));
  }
  if (before === undefined && isTree(after)) return [`${describe(path)} was added`];
  if (after === undefined && isTree(before)) return [`${describe(path)} was removed`];
  return [`${describe(path)} was ${shorten(old ?? "unset")}, now ${shorten(current ?? "unset")}`];
}

/** A list of plain values reads better whole. */
function isTree(value: unknown): value is Record<string, unknown> {
  if (Array.isArray(value)) return value.length > 0 && value.every(isTree);
  return typeof value === "object" && value !== null;
}

function lineChanges(before: string, after: string): string[] {
  const only = (text: string, other: string, sign: string): string[] => {
    const spare = new Map<string, number>();
    for (const line of other.split("\n")) spare.set(line, (spare.get(line) ?? 0) + 1);
    return text.split("\n").flatMap((line, i) => {
      const left = spare.get(line) ?? 0;
      spare.set(line, left - 1);
      return left > 0 ? [] : `${sign} line ${i + 1}: ${shorten(line.trim())}`;
    });
  };
  const changes = [...only(before, after, "-"), ...only(after, before, "+")];
  return changes.length > 0 ? changes : ["its lines are in another order"];
}

function shorten(text: string): string {
  return text.length > 160 ? `${text.slice(0, 160)}…` : text;
}
