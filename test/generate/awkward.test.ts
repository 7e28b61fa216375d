/** From a deliberately awkward database to generated code that compiles, and through it to every row. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { from } from "../../sdk/index.ts";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { awkwardSchema, createProject, dialects } from "./project.ts";

const policy = `
import { definePolicy } from "querygate/worker";
import { schema } from "./db/schema.ts";

const rules = Object.entries(schema.tables).map(([name, { kind }]) => [
  name,
  kind === "table" ? { read: true, insert: true, update: true } : { read: true },
]);
export default definePolicy(schema, { tables: Object.fromEntries(rules) });`;

const app = `
import { from, insert, update } from "querygate";
import { connect, tables } from "./db/client.ts";

const db = connect({ url: "http://127.0.0.1" });
export const rows: { name: string; boss: string | null; sent: number }[] = await db.run(
  from(tables.person).select((p) => ({
    name: p.name,
    boss: p.reportsToPerson().select((boss) => boss.name).scalar(),
    sent: p.messagesBySender().count(),
  })),
);
export const size: (number | null)[] = await db.run(from(tables.顧客).select((c) => c.größeInCm));
insert(tables.person).values({ name: "Cy" });
insert(tables.class).values({ default: 2 });
// @ts-expect-error: a generated column cannot be given
insert(tables.person).values({ name: "Cy", shout: "CY" });
// @ts-expect-error: nor changed
update(tables.person).set({ shout: "CY" });
// @ts-expect-error: a view's column may be null
export const names: string[] = await db.run(from(tables.personView).select((p) => p.name));
`;

const postgresApp = `
// @ts-expect-error: an identity that is ALWAYS cannot be given
insert(tables.person).values({ name: "Cy", id: 3 });
insert(tables.salesDept.order).values({ orderId: 5n, person: 1, mood: "low" });`;

const project = createProject();
const databases = new Map<string, TestDatabase>();

beforeAll(async () => {
  for (const { name, dialect } of dialects) {
    const database = await openDatabase(name, awkwardSchema(dialect));
    databases.set(dialect, database);
    project.write({
      [`${dialect}/querygate.toml`]: `url = "${database.url}"\npolicy = "policy.ts"`,
      [`${dialect}/types.toml`]: `url = "${database.url}"\ntypesOnly = true\nnaming = "preserve"`,
      [`${dialect}/policy.ts`]: policy,
      [`${dialect}/app.ts`]: app + (dialect === "postgres" ? postgresApp : ""),
    });
  }
  const configs = dialects.flatMap(({ dialect }) => [`${dialect}/querygate.toml`, `${dialect}/types.toml`]);
  const { code, output } = await project.cli("generate", "--config", ...configs);
  expect(code, output).toBe(0);
});
afterAll(() => Promise.all([...databases.values()].map((database) => database.close())));

test.for(["typescript", "typescript7"] as const)("every generated file compiles under %s", async (compiler) => {
  expect(await project.typeErrors(compiler, ["*/db/*.ts", "*/app.ts"])).toBe("");
});

test.for(dialects)("on $dialect every table, view and relation reads through the gateway", async ({ dialect }) => {
  const database = databases.get(dialect) ?? expect.unreachable();
  const client = await project.load(`${dialect}/db/client.ts`);
  const { schema } = await project.load(`${dialect}/db/schema.ts`);
  const db = client.connect(await project.gateway(`${dialect}/policy.ts`, database));
  const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;
  expect(Object.keys(schema.tables).length).toBeGreaterThan(20);

  for (const [key, table] of Object.entries<typeof schema.tables.person>(schema.tables)) {
    const source = key.split(".").reduce((space, name) => space[name], client.tables);
    const rows = await db.run(from(source));
    const plain = await database.sql(`SELECT * FROM ${[table.schema ?? "main", table.name].map(quote).join(".")}`);
    expect(rows.length, key).toBeGreaterThan(0);
    expect(rows, key).toHaveLength(plain.length);
    expect(Object.keys(rows[0]), key).toEqual(Object.keys(table.columns));
    for (const [name, column] of Object.entries<typeof table.columns.id>(table.columns)) {
      if (!["text", "integer"].includes(column.type.kind) || column.name === "rowid" || column.declared === "bigint")
        continue;
      const own = (row: object, field: string) => Object.getOwnPropertyDescriptor(row, field)?.value;
      expect(rows.map((row: object) => own(row, name)).sort(), `${key}.${name}`).toEqual(
        plain.map((row) => own(row, column.name)).sort(),
      );
    }
    for (const relation of Object.keys(table.relations)) {
      expect(
        await db.run(from(source).select((row) => ({ related: row[relation]() }))),
        `${key}.${relation}`,
      ).toHaveLength(plain.length);
    }
  }
  expect(await db.run(from(client.tables.box).select((box) => box.shelf()))).toMatchObject([{ label: "one-two" }]);
});

test("a comment becomes a doc comment, and stays one", async () => {
  for (const file of ["schema.ts", "client.ts", "types.ts"]) {
    expect(project.text(`postgres/db/${file}`)).toContain(" * Second line");
    expect(await project.load(`postgres/db/${file}`)).not.toHaveProperty("stolen");
  }
});
