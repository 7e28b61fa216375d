import type { Faker } from "@faker-js/faker";
import type { Relation, Table } from "../../schema/catalog.ts";
import type { ValueKind } from "../../schema/value-type.ts";
import type { FakeRow, UniqueKeys } from "./unique-keys.ts";

/** A foreign key, with the rows that it may refer to. */
export interface Link {
  readonly relation: Relation;
  readonly parents: readonly FakeRow[];
  /** It refers to its own table, so a row with no other choice can be its own parent. */
  readonly self: boolean;
}

export const nullShare = 0.1;

/** Bounds the search in a table whose keys are all but used up. */
const maxTries = 1_000_000;

/**
 * Gives the row a parent for each link, such that links that share a column agree on it and no unique key collides.
 * It backtracks, so a junction table can be filled to its last pair. False means that there is no such choice.
 */
export function linkRow(faker: Faker, table: Table, keys: UniqueKeys, links: readonly Link[], row: FakeRow): boolean {
  let tries = 0;

  function linkFrom(index: number): boolean {
    if (keys.collides(row)) return false;
    const link = links[index];
    if (!link) return true;
    const { columns, references } = link.relation;
    if (columns.some((column) => row[column] === null)) return linkFrom(index + 1);
    const open = columns.filter((column) => row[column] === undefined);
    const nullable = open.filter((column) => table.columns[column]?.nullable);

    const attempt = (values: FakeRow): boolean => {
      Object.assign(row, values);
      if (linkFrom(index + 1)) return true;
      for (const column of open) delete row[column];
      return false;
    };
    const withParent = (parent: FakeRow): boolean => {
      const values: FakeRow = {};
      for (const [i, column] of columns.entries()) {
        const value = asKind(parent[references[i] as string], table.columns[column]?.type.kind);
        if (value === null || value === undefined) return false;
        if (open.includes(column)) values[column] = value;
        else if (String(row[column]) !== String(value)) return false;
      }
      return attempt(values);
    };
    const withNull = (): boolean =>
      nullable.length > 0 && attempt(Object.fromEntries(nullable.map((column) => [column, null])));

    if (nullable.length === open.length && faker.datatype.boolean(nullShare) && withNull()) return true;
    for (const parent of shuffled(faker, link.parents)) {
      if (++tries > maxTries) return false;
      if (withParent(parent)) return true;
    }
    return withNull() || (link.self && withParent(row));
  }

  return linkFrom(0);
}

/** A key and the column that refers to it may differ in type. */
export function asKind(value: unknown, kind: ValueKind | undefined): unknown {
  if (typeof value !== "number" && typeof value !== "bigint") return value;
  if (kind === "bigint") return BigInt(value);
  return kind === "text" || kind === "decimal" ? String(value) : Number(value);
}

/** Visits every item once, by a stride that shares no factor with their number, so the first costs no shuffle. */
function* shuffled<T>(faker: Faker, items: readonly T[]): Generator<T> {
  const { length } = items;
  if (length === 0) return;
  const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));
  const start = faker.number.int(length - 1);
  let stride = faker.number.int({ min: 1, max: length });
  while (divisor(stride, length) !== 1) stride++;
  for (let i = 0; i < length; i++) yield items[(start + i * stride) % length] as T;
}
