/** A policy over the random tables, a model of what it shows, and worlds that differ only in what it hides. */
import { from, or } from "querygate";
import type { Random } from "./random.ts";
import { type Cell, type Row, randomRow, randomWorld, sample, tables, type World, worldScript } from "./world.ts";

/** Owner 2 shares their rows with the caller. Owner 3 does not, and a row without an owner is nobody's. */
export const caller = { id: 1 };

export const secretsScript = (dialect: "postgres" | "sqlite") => `
  ${worldScript(dialect)}
  CREATE TABLE share (owner integer NOT NULL, reader integer NOT NULL, PRIMARY KEY (owner, reader));
  INSERT INTO share VALUES (1, 1), (2, 1), (2, 2), (3, 2), (3, 3);`;

export const writable = {
  team: ["name", "budget", "active", "owner"],
  member: ["team", "boss", "name", "score", "owner"],
  task: ["member", "name", "hours", "due", "owner"],
  tag: ["name", "done", "owner"],
};

/** Each form of rule is planned differently: a comparison runs early, and a subquery after the caller's own filter. */
export function secretsPolicy({ share }) {
  const own = (row, user) => row.owner.eq(user.id);
  const shares = (user) => from(share).where((s) => s.reader.eq(user.id));
  const sharesOf = (row, user) => shares(user).where((s) => s.owner.eq(row.owner));
  const ownBySubquery = (row, user) =>
    sharesOf(row, user)
      .where((s) => s.owner.eq(s.reader))
      .exists();
  const writes = (table: string, rule) => ({
    insert: { columns: [...tables[table].key, ...writable[table]], check: rule },
    update: { columns: writable[table], where: rule },
    delete: rule,
  });
  return {
    tables: {
      team: { read: own, ...writes("team", own) },
      member: {
        read: (m, user) => sharesOf(m, user).exists(),
        columns: { code: own, score: own, boss: own },
        ...writes("member", ownBySubquery),
      },
      task: {
        read: (t, user) => or(own(t, user), t.owner.in(shares(user).select((s) => s.owner))),
        columns: { amount: ownBySubquery, name: ownBySubquery },
        ...writes("task", own),
      },
      tag: {
        read: (t, user) => sharesOf(t, user).count().gt(0),
        columns: { name: own, code: own, amount: ownBySubquery },
        // The caller may write more than they may read, and must still touch only what they can read.
        ...writes("tag", () => true),
      },
    },
  };
}

const masked: Record<string, string[]> = {
  team: [],
  member: ["code", "score", "boss"],
  task: ["amount", "name"],
  tag: ["name", "code", "amount"],
};

export const mayRead = (table: string, row: Row) => row.owner === 1 || (row.owner === 2 && table !== "team");
export const mayHold = (table: string, row: Row) => row.owner === 1 || table === "tag";
const maskedIn = (table: string, row: Row) => (row.owner === 1 ? [] : masked[table]);

function mapTables(world: World, change: (rows: Row[], table: string) => Row[]): World {
  return Object.fromEntries(Object.entries(world).map(([table, rows]) => [table, change(rows, table)]));
}

/** The copy that holds only what the caller can see. */
export function visiblePart(world: World): World {
  return mapTables(world, (rows, table) =>
    rows
      .filter((row) => mayRead(table, row))
      .map((row) => ({ ...row, ...Object.fromEntries(maskedIn(table, row).map((name) => [name, null])) })),
  );
}

/** Rows from this position on exist in one twin only. A write that collided with one would show that it exists. */
const firstUnsharedPosition = 21;

/** Two worlds with one visible part. What the first hides is harmless, and much of what the second hides can raise. */
export function randomTwins(random: Random): [World, World] {
  const world = randomWorld(random);
  const secret = (table: string, name: string): Cell => {
    if (name === "code") return random.pick(["oops", "oops", "1e999", "99999999999999999999", "4"]);
    if (name === "amount") return random.pick([2n ** 63n - 1n, -(2n ** 63n), 2n ** 63n - 1n, 5]);
    return sample(random, tables[table].columns[name]);
  };
  const scrambled = (table: string, row: Row): Row => {
    const { key, columns } = tables[table];
    const names = mayRead(table, row) ? maskedIn(table, row) : Object.keys(columns);
    const changed = names.filter((name) => name !== "owner" && !key.includes(name));
    return { ...row, ...Object.fromEntries(changed.map((name) => [name, secret(table, name)])) };
  };
  const twin = mapTables(world, (rows, table) => {
    const extra = random.list(1, 3, (i) => ({ ...randomRow(random, table, firstUnsharedPosition + i), owner: 3 }));
    return [...rows, ...extra].map((row) => scrambled(table, row));
  });
  return [world, twin];
}
