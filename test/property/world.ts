/** The tables that random queries read, and random rows for them. */
import type { DialectName } from "../../schema/catalog.ts";
import type { TestDatabase } from "../support/databases.ts";
import type { Random } from "./random.ts";

export const kinds = ["integer", "bigint", "decimal", "float", "text", "boolean", "date", "timestamp"] as const;
export type Kind = (typeof kinds)[number];

/** A `bigint` appears only where a value is meant to overflow. */
export type Cell = number | bigint | string | boolean | null;
export type Row = Record<string, Cell>;
export type World = Record<string, Row[]>;

/** `code` is text that holds a number, so it can be cast. `amount` is small, so it can be multiplied. */
const shared = { owner: "integer", code: "text", amount: "bigint" } as const;

export const tables: Record<string, { key: string[]; columns: Record<string, Kind> }> = {
  team: { key: ["id"], columns: { id: "integer", name: "text", budget: "decimal", active: "boolean", ...shared } },
  member: {
    key: ["id"],
    columns: { id: "integer", team: "integer", boss: "integer", name: "text", score: "float", born: "date", ...shared },
  },
  task: {
    key: ["id"],
    columns: { id: "integer", member: "integer", name: "text", hours: "integer", due: "timestamp", ...shared },
  },
  tag: {
    key: ["task", "slot"],
    columns: { task: "integer", slot: "integer", name: "text", done: "boolean", ...shared },
  },
};

/** Fractions are quarters, which floats hold exactly, so that no answer depends on the order of a sum. */
export function sample(random: Random, kind: Kind): Cell {
  switch (kind) {
    case "integer":
      return random.int(-2, 7);
    case "bigint":
      return random.int(-3, 9);
    case "decimal":
    case "float":
      return random.int(-10, 22) / 4;
    case "text":
      return random.pick([
        "",
        "a",
        "a",
        "ab",
        "Ab",
        "b",
        "a%",
        "a_b",
        "b\\",
        " a ",
        "日a",
        "10",
        "[1]",
        "null",
        "*'?\"",
      ]);
    case "boolean":
      return random.chance(0.5);
    case "date":
      return random.pick(["2020-02-29", "2020-12-31", "2021-01-03", "2021-01-31", "2021-08-16", "1969-11-30"]);
    case "timestamp":
      return `${sample(random, "date")}T${random.pick(["00:00:00", "09:30:15", "23:59:59"])}`;
  }
}

export function randomRow(random: Random, table: string, position: number): Row {
  const { key, columns } = tables[table];
  const row: Row = {};
  for (const [name, kind] of Object.entries(columns)) row[name] = random.chance(0.3) ? null : sample(random, kind);
  if (row.code !== null) row.code = `${random.int(-2, 12)}`;
  row.owner = random.pick([1, 1, 1, 2, 2, 3, null]);
  if (key.length === 1) return { ...row, id: position };
  return { ...row, task: Math.ceil(position / 2), slot: position % 2 };
}

export function randomWorld(random: Random): World {
  const rows = (table: string) =>
    random.chance(0.04) ? [] : random.list(3, 8, (i) => randomRow(random, table, i + 1));
  return Object.fromEntries(Object.keys(tables).map((table) => [table, rows(table)]));
}

export function worldScript(dialect: DialectName): string {
  const declared: Partial<Record<Kind, string>> = { decimal: "numeric(12,2)", float: "double precision" };
  // Collation is a documented difference between the dialects, so it is taken out of the comparison.
  if (dialect === "postgres") declared.text = 'text COLLATE "C"';
  const create = ([table, { key, columns }]: [string, (typeof tables)[string]]) => {
    const definitions = Object.entries(columns).map(
      ([name, kind]) => `${name} ${declared[kind] ?? kind}${key.includes(name) ? " NOT NULL" : ""}`,
    );
    return `CREATE TABLE ${table} (${definitions.join(", ")}, PRIMARY KEY (${key.join(", ")}));`;
  };
  return Object.entries(tables).map(create).join("\n");
}

function literal(cell: Cell): string {
  if (typeof cell !== "string") return `${cell}`;
  return `'${cell.replaceAll("'", "''").replace(/^([\d-]{10})T/, "$1 ")}'`;
}

/** Replaces the rows of the tables that `world` names, with plain SQL. */
export async function load(database: TestDatabase, world: World): Promise<void> {
  for (const [table, rows] of Object.entries(world)) {
    // Postgres plans by a table's size on disk, which for twins must be the same.
    await database.sql(`${database.dialect === "postgres" ? "TRUNCATE" : "DELETE FROM"} ${table}`);
    if (rows.length === 0) continue;
    const names = Object.keys(rows[0]);
    const tuples = rows.map((row) => `(${names.map((name) => literal(row[name])).join(", ")})`);
    await database.sql(`INSERT INTO ${table} (${names.join(", ")}) VALUES ${tuples.join(", ")}`);
  }
}
