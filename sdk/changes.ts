/** From what a form held before and after an edit, to the writes that save it. */
import { encodeValue } from "../schema/values.ts";
import type { TableDefinition } from "./definition.ts";
import { planOf, type Statement } from "./scope.ts";
import { type Fields, isObject } from "./structure.ts";
import type { TableSource } from "./table.ts";
import { call, junction, Term, toTerm } from "./term.ts";
import type { Runnable, Table } from "./types/row.ts";
import type { Assignments, Count } from "./types/write.ts";
import { type Write, writeTo } from "./write.ts";

/** Equal for equal values: bytes and dates by content, and JSON whatever the order of its keys. */
function fingerprint(value: unknown): string {
  const sorted = (_: string, part: unknown): unknown =>
    isObject(part) ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1))) : part;
  return JSON.stringify(encodeValue(value), sorted);
}

function differs(before: unknown, after: unknown): boolean {
  if (after === undefined || Object.is(before, after)) return false;
  return before === undefined || after instanceof Term || fingerprint(before) !== fingerprint(after);
}

/**
 * The fields of `after` that differ from `before`. A field that is absent or `undefined` in `after` is left alone.
 *
 * ```ts
 * update(track).set(changes(before, after)).where((t) => t.trackId.eq(before.trackId)).expect(1)
 * ```
 */
export function changes<After extends object>(
  before: { readonly [Key in keyof NoInfer<After>]?: unknown },
  after: After,
): Partial<After> {
  const old = new Map(Object.entries(before));
  return Object.fromEntries(
    Object.entries(after).filter(([key, value]) => differs(old.get(key), value)),
  ) as Partial<After>;
}

/** How many rows `listChanges` wrote. */
export interface ListCounts {
  inserted: number;
  updated: number;
  removed: number;
}

type Keyed<D extends TableDefinition> = Pick<D["row"], D["key"] & keyof D["row"]>;

/**
 * The deletes, updates and inserts, in that order, that turn one list of rows into another. Rows are matched by
 * primary key. If a row to update or delete is gone, nothing is written and the error is `expectation_failed`.
 */
export function listChanges<D extends TableDefinition>(
  table: Table<D> & ([D["key"]] extends [never] ? "The table has no primary key" : unknown),
  before: readonly Keyed<D>[],
  after: readonly ((Keyed<D> & Assignments<D, D["update"]>) | Assignments<D, D["insert"]>)[],
): Runnable<ListCounts> {
  const { name, info } = table as unknown as TableSource;
  const { key } = info;
  if (!key) throw new TypeError(`${name} has no primary key to match rows by`);
  const { added, edited, dropped } = compare(key, before as readonly Fields[], after as readonly Fields[]);

  const writes: [keyof ListCounts, Write][] = [];
  if (dropped.length > 0) {
    const gone = writeTo("delete", table).where((row) => hasKeyOf(row as Fields, key, dropped));
    writes.push(["removed", gone.expect(dropped.length)]);
  }
  if (edited.length > 0) writes.push(["updated", writeTo("update", table).rows(edited).expect(edited.length)]);
  if (added.length > 0) writes.push(["inserted", writeTo("insert", table).values(added)]);

  const statement: Statement = {
    plan(scope) {
      const reads = writes.map(([kind, write]) => [kind, planOf(write, scope)] as const);
      return (results) => {
        const counts: ListCounts = { inserted: 0, updated: 0, removed: 0 };
        for (const [kind, read] of reads) counts[kind] = (read(results) as Count).count;
        return counts;
      };
    },
  };
  return statement as never;
}

function compare(
  key: readonly string[],
  before: readonly Fields[],
  after: readonly Fields[],
): Record<"added" | "edited" | "dropped", Fields[]> {
  const identify = (row: Fields): string | undefined => {
    const parts = key.map((column) => row[column]);
    return parts.some((part) => part === undefined || part instanceof Term) ? undefined : fingerprint(parts);
  };

  const unmatched = new Map<string, Fields>();
  for (const row of before) {
    const id = identify(row);
    if (id === undefined) throw new TypeError(`Every row of the first list needs its key (${key.join(", ")})`);
    unmatched.set(id, row);
  }

  const seen = new Set<string>();
  const added: Fields[] = [];
  const edited: Fields[] = [];
  for (const row of after) {
    const id = identify(row);
    if (id === undefined) {
      added.push(row);
      continue;
    }
    if (seen.has(id)) throw new TypeError(`Two rows of the second list have the key ${id}`);
    seen.add(id);
    const old = unmatched.get(id);
    unmatched.delete(id);
    const changed = old && changes(old, row);
    if (!changed) added.push(row);
    else if (Object.keys(changed).length > 0) {
      edited.push({ ...changed, ...Object.fromEntries(key.map((column) => [column, row[column]])) });
    }
  }
  return { added, edited, dropped: [...unmatched.values()] };
}

/** Rows that agree on all but the last column of the key share one list, so a parent's children make one shape. */
function hasKeyOf(row: Fields, key: readonly string[], targets: readonly Fields[]): Term {
  const leading = key.slice(0, -1);
  const last = key[leading.length] as string;
  const groups = new Map<string, Fields[]>();
  for (const target of targets) {
    const id = fingerprint(leading.map((column) => target[column]));
    const group = groups.get(id) ?? [];
    groups.set(id, group);
    group.push(target);
  }
  const matches = [...groups.values()].map((group) =>
    junction("and", [
      ...leading.map((column) => call("eq", [row[column], group[0]?.[column]])),
      toTerm(row[last]).in(group.map((target) => target[last])),
    ]),
  );
  return junction("or", matches);
}
