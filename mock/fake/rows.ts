import type { Faker } from "@faker-js/faker";
import { faker as english } from "@faker-js/faker/locale/en";
import { type Catalog, lookup, type Relation, type Table } from "../../schema/catalog.ts";
import { asKind, type Link, linkRow, nullShare } from "./links.ts";
import { FakeRowsError, foreignKeysOf, isRequired, parentsFirst, tableOf } from "./order.ts";
import { type FakeRow, UniqueKeys } from "./unique-keys.ts";
import { referenceDate, type ValueMaker, valueMaker } from "./values.ts";

export { FakeRowsError } from "./order.ts";
export type { FakeRow } from "./unique-keys.ts";

type ByTable<T> = Readonly<Record<string, T>>;

export interface FakeOptions {
  /** The same seed, catalog and existing rows give the same result. The default is 1. */
  readonly seed?: number | undefined;
  /** Rows for every table, or for the named ones and for any empty table that they cannot do without. */
  readonly rows?: number | ByTable<number> | undefined;
  /** Rows that are there already, of which only the key columns matter. New rows refer to them and collide with none. */
  readonly existing?: ByTable<readonly FakeRow[]> | undefined;
  /** The values to choose from for a column, such as those that its CHECK allows. */
  readonly values?: ByTable<Readonly<Record<string, readonly unknown[]>>> | undefined;
}

export interface FakeTable {
  /** Its key in the catalog. */
  readonly table: string;
  /** Serial columns have values too, identities included, so that other rows can refer to them. */
  readonly rows: readonly FakeRow[];
  /** More than `rows` holds where the table's unique keys allow no more. */
  readonly asked: number;
  /** Tables later in the list that these rows refer to, in a cycle. Foreign keys hold only once those are in too. */
  readonly forward: readonly string[];
}

const defaultRows = 10;
const attemptsPerRow = 60;
const plainAttempts = 5;

/** Makes plausible rows that satisfy keys, types, lengths and nullability. Parents come before their children. */
export function fakeRows(catalog: Catalog, options: FakeOptions = {}): FakeTable[] {
  // An instance of our own, since seeding the shared one would disturb an app's tests. The class's own entry point loads every locale.
  const faker = new (english.constructor as typeof Faker)({ locale: english.rawDefinitions });
  faker.setDefaultRefDate(referenceDate);
  const counts = countsFor(catalog, options);
  const order = parentsFirst(catalog, counts.keys());
  const pools = new Map<string, FakeRow[]>();
  const poolOf = (key: string): FakeRow[] =>
    pools.get(key) ?? (pools.set(key, [...(lookup(options.existing ?? {}, key) ?? [])]).get(key) as FakeRow[]);

  const drafts = order.map((key, position) => {
    const table = tableOf(catalog, key);
    const pool = poolOf(key);
    const before = pool.length;
    const links = linksOf(table, key, poolOf);
    const forward = links.filter(({ relation }) => order.indexOf(relation.table) > position);
    const backward = links.filter((link) => !forward.includes(link));
    const keys = new UniqueKeys(table, pool);
    // By table, so that a new table leaves the others' values alone, and by size, so that a second run adds new ones.
    faker.seed([options.seed ?? 1, before, ...Array.from(key, (character) => character.charCodeAt(0))]);
    const makers = makersFor(faker, key, table, pool, forward, lookup(options.values ?? {}, key) ?? {});
    const asked = counts.get(key) ?? 0;
    while (pool.length < before + asked) {
      const row = makeRow(makers, (draft) => linkRow(faker, table, keys, backward, draft));
      if (!row) break;
      keys.add(row);
      pool.push(row);
    }
    return { key, table, keys, forward, asked, rows: pool.slice(before) };
  });

  return drafts.map(({ key, table, keys, forward, asked, rows }) => {
    for (const row of forward.length > 0 ? rows : []) {
      if (!linkRow(faker, table, keys, forward, row)) {
        const others = forward.map(({ relation }) => relation.table).join(", ");
        throw new FakeRowsError(`${key} and ${others} require each other's rows. Ask for the same number of each.`);
      }
      keys.add(row);
    }
    return { table: key, rows, asked, forward: forward.map(({ relation }) => relation.table) };
  });
}

function countsFor(catalog: Catalog, { rows = defaultRows, existing = {} }: FakeOptions): Map<string, number> {
  const all = Object.keys(catalog.tables).filter((key) => tableOf(catalog, key).kind === "table");
  const counts = new Map(typeof rows === "number" ? all.map((key) => [key, rows]) : Object.entries(rows));
  // The loop also visits the parents that it adds.
  for (const [key, count] of counts) {
    const table = tableOf(catalog, key);
    if (table.kind === "view") throw new FakeRowsError(`${key} is a view, and cannot hold rows.`);
    if (!Number.isInteger(count) || count < 0) throw new FakeRowsError(`${key} cannot have ${count} rows.`);
    for (const link of count > 0 ? foreignKeysOf(table) : []) {
      if (!isRequired(table, link) || lookup(existing, link.table)?.length) continue;
      if (counts.get(link.table) === 0)
        throw new FakeRowsError(`Rows of ${key} need rows of ${link.table}, which has none.`);
      if (!counts.has(link.table)) counts.set(link.table, Math.min(count, defaultRows));
    }
  }
  return counts;
}

/** The most constrained links go first, so that the search seldom has to back up, and links to the table itself last. */
function linksOf(table: Table, key: string, poolOf: (key: string) => FakeRow[]): Link[] {
  const inKey = ({ columns }: Relation): boolean =>
    table.keys.some((unique) => unique.columns.some((column) => columns.includes(column)));
  const rank = (relation: Relation): number =>
    (relation.table === key ? 100 : 0) +
    (isRequired(table, relation) ? 0 : 50) +
    (inKey(relation) ? 0 : 20) -
    relation.columns.length;
  return foreignKeysOf(table)
    .sort((a, b) => rank(a) - rank(b))
    .map((relation) => ({ relation, parents: poolOf(relation.table), self: relation.table === key }));
}

/** For the columns that no link fills. */
function makersFor(
  faker: Faker,
  key: string,
  table: Table,
  pool: readonly FakeRow[],
  forward: readonly Link[],
  choices: Readonly<Record<string, readonly unknown[]>>,
): Map<string, ValueMaker> {
  const linked = new Set(
    foreignKeysOf(table).flatMap((relation) => {
      // In a cycle, a column that others refer to needs its value before its own parent exists.
      const early = relation.table === key || forward.some((link) => link.relation === relation);
      return relation.columns.filter(
        (column) => !(early && isReferredTo(table, column) && !hasOtherSource(table, key, relation, column)),
      );
    }),
  );
  const makers = new Map<string, ValueMaker>();
  for (const [name, column] of Object.entries(table.columns)) {
    const given = lookup(choices, name);
    const keys = table.keys.filter(({ columns }) => columns.includes(name));
    const counted =
      /^(integer|bigint)$/.test(column.type.kind) &&
      keys.some(({ columns, primary }) => primary && columns.length === 1);
    if (given) makers.set(name, () => faker.helpers.arrayElement(given));
    else if (linked.has(name) || (column.generated && !column.serial)) continue;
    else if (column.serial || counted) makers.set(name, counter(pool, name, column.type.kind === "bigint"));
    else {
      const make = valueMaker(faker, table.name, column, keys.length > 0);
      const optional = column.nullable && keys.length === 0;
      if (make)
        makers.set(name, optional ? (crowded) => (faker.datatype.boolean(nullShare) ? null : make(crowded)) : make);
      else if (!column.nullable && column.default === undefined) {
        throw new FakeRowsError(
          `${key}.${name} needs a value, and none can be made up for ${column.declared ?? "its type"}. Give the values to use.`,
        );
      }
    }
  }
  return makers;
}

function isReferredTo(table: Table, column: string): boolean {
  return Object.values(table.relations).some(({ foreignKey, columns }) => !foreignKey && columns.includes(column));
}

function hasOtherSource(table: Table, key: string, relation: Relation, column: string): boolean {
  return foreignKeysOf(table).some(
    (other) => other !== relation && other.table !== key && other.columns.includes(column),
  );
}

/** Counts on from the highest value there is, without gaps, since it follows the rows that were kept. */
function counter(pool: readonly FakeRow[], column: string, big: boolean): ValueMaker {
  const before = pool.length;
  const whole = (value: unknown): bigint => (/^\d+$/.test(String(value)) ? BigInt(String(value)) : 0n);
  let highest = 0n;
  for (const row of pool) if (whole(row[column]) > highest) highest = whole(row[column]);
  return () => asKind(highest + BigInt(pool.length - before + 1), big ? "bigint" : "integer");
}

function makeRow(makers: ReadonlyMap<string, ValueMaker>, link: (row: FakeRow) => boolean): FakeRow | undefined {
  for (let attempt = 0; attempt < attemptsPerRow; attempt++) {
    // No prototype, since a column may be called `constructor`.
    const row: FakeRow = Object.create(null);
    for (const [column, make] of makers) row[column] = make(attempt >= plainAttempts);
    if (link(row)) return row;
  }
  return undefined;
}
