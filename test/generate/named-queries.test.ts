/** Named `.sql` files and declared functions, from the files through generated code and the gateway. */
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { from, toRequest } from "../../sdk/index.ts";
import { type EngineName, engines, openDatabase, type TestDatabase } from "../support/databases.ts";
import { createProject } from "./project.ts";

const schema = `
CREATE TABLE task (id integer PRIMARY KEY, owner_id integer NOT NULL, title text NOT NULL, cost numeric(6, 2), due timestamp);
INSERT INTO task VALUES (1, 1, 'Sweep', 1.5, '2024-01-01T09:00:00'), (2, 1, 'Mop', 2, '2024-03-01T09:00:00'), (3, 2, 'Dust', NULL, NULL);`;

const files = {
  "queries/search.sql": `-- Tasks by title or id.
    -- @param title?
    -- @param ids?
    SELECT id, title, cost FROM task -- no ':colon' here counts
    WHERE (:title IS NULL OR title = :title) AND (:ids IS NULL OR id IN (:ids)) ORDER BY id;`,
  "queries/mine.sql": "SELECT id FROM task WHERE owner_id = :user.id ORDER BY id",
  "queries/next_due.sql": "-- @single\nSELECT title, due FROM task WHERE due > :after ORDER BY due LIMIT 1",
  "queries/per_owner.sql": "SELECT owner_id, count(*) AS tasks, sum(cost) AS spent FROM task GROUP BY owner_id",
  "queries/add.sql":
    "-- @single\nINSERT INTO task (id, owner_id, title) VALUES (:id, :user.id, :title) RETURNING id, owner_id",
  "queries/drop.sql": "DELETE FROM task WHERE id IN (:ids)",
  "queries/unexposed.sql": "SELECT 1 AS one",
  "policy.ts": `
    import { definePolicy } from "querygate/worker";
    import { schema } from "./db/schema.ts";
    export default definePolicy(schema, {
      tables: { task: { read: true }, costly: { read: true } },
      functions: { hypotenuse: true, shout: true },
      queries: { search: true, mine: true, nextDue: true, perOwner: true, drop: true, add: (user) => user.signedIn },
    });`,
};

const settings = `
policy = "policy.ts"
queries = "queries"
tables.costly.key = ["id"]
[declare.shout]
name = "upper"
parameters = [{ name = "text", type = "text" }]
returns = "text"
[declare.hypotenuse]
parameters = [{ name = "a", type = "float" }, { name = "b", type = "float" }]
returns = "float"
template = "sqrt({0} * {0} + {1} * {1})"`;

describe.for(engines)("on $name", (engine) => {
  const project = createProject(files);
  let database: TestDatabase;
  let options: Awaited<ReturnType<typeof project.gateway>>;
  let client: Awaited<ReturnType<typeof project.load>>;
  let q: typeof client;
  const as = (claims: object | null) => client.connect({ ...options, headers: { "x-claims": JSON.stringify(claims) } });
  const ids = (rows: { id: number }[]) => rows.map(({ id }) => id);

  beforeAll(async () => {
    database = await openDatabase(
      engine,
      `${schema} CREATE VIEW costly AS SELECT id, owner_id FROM task WHERE cost > 0`,
    );
    project.write({ "querygate.toml": `url = "${database.url}"${settings}` });
    const { code, output } = await project.cli("generate");
    expect(code, output).toBe(0);
    client = await project.load("db/client.ts");
    options = await project.gateway("policy.ts", database);
    q = client.queries;
  });
  afterAll(() => database.close());

  test("optional and list parameters, each used twice", async () => {
    const db = as(null);
    expect(ids(await db.run(q.search()))).toEqual([1, 2, 3]);
    expect(await db.run(q.search({ title: "Sweep" }))).toEqual([{ id: 1, title: "Sweep", cost: "1.50" }]);
    expect(ids(await db.run(q.search({ ids: Array.from({ length: 300 }, (_, i) => i + 2) })))).toEqual([2, 3]);
    expect(await db.run(q.search({ ids: [] }))).toEqual([]);
    expect(await db.run(q.search({ title: "' OR 1 = 1 --" }))).toEqual([]);
    await expect(db.run(q.search({ ids: ["x"] }))).rejects.toMatchObject({ code: "type_mismatch" });
  });

  test("a claim comes from the caller, and is NULL for nobody", async () => {
    expect(ids(await as({ id: 1 }).run(q.mine()))).toEqual([1, 2]);
    expect(ids(await as({ id: 2 }).run(q.mine()))).toEqual([3]);
    expect(await as(null).run(q.mine())).toEqual([]);
  });

  test("a single-row query gives a row or null, and a date is sent as it is stored", async () => {
    expect(await as(null).run(q.nextDue({ after: "2024-01-01T09:00:00" }))).toEqual({
      title: "Mop",
      due: "2024-03-01T09:00:00",
    });
    expect(await as(null).run(q.nextDue({ after: "2025-01-01T00:00:00" }))).toBeNull();
  });

  test("a read is a source", async () => {
    const query = from(client.tables.task)
      .innerJoin(q.perOwner(), (t, o) => o.ownerId.eq(t.ownerId))
      .where((_, o) => o.tasks.gt(1))
      .orderBy((t) => t.id.desc())
      .select((t, o) => [t.id, o.tasks, o.spent]);
    expect(await as(null).run(query)).toEqual([
      [2, 2, "3.50"],
      [1, 2, "3.50"],
    ]);
  });

  test("a write needs its rule, is never run by a GET, and gives its rows or their count", async () => {
    const add = q.add({ id: 9, title: "Wax" });
    await expect(as(null).run(add)).rejects.toMatchObject({ code: expect.stringMatching(/forbidden|unauthenticated/) });
    expect(await as({ id: 2 }).run(add)).toEqual({ id: 9, ownerId: 2 });

    const drop = q.drop({ ids: [9, 10] });
    const response = await options.fetch(
      `${options.url}/v1/query?${new URLSearchParams({ q: JSON.stringify(toRequest(drop)) })}`,
    );
    expect(response.ok).toBe(false);
    expect(await database.sql("SELECT title FROM task WHERE id = 9")).toEqual([{ title: "Wax" }]);
    expect(await as(null).run(drop)).toEqual({ count: 1 });
  });

  test("clients get types, and neither the SQL nor what the policy leaves out", () => {
    const published = project.text("db/openapi.json") + project.text("db/client.ts");
    expect(published).toContain("Tasks by title or id.");
    expect(published).not.toMatch(/unexposed|FROM task/);
  });

  test("a declared function is a call or a template", async () => {
    const { shout, hypotenuse } = client.functions;
    const query = from(client.tables.task)
      .where((t) => t.id.eq(3))
      .select((t) => [shout({ text: t.title }), hypotenuse({ a: t.id, b: t.id.add(1) })]);
    expect(await as(null).run(query)).toEqual([["DUST", 5]]);
  });

  test("a view with a configured key can be paged", async () => {
    const query = from(client.tables.costly).orderBy((c) => c.ownerId.asc());
    const first = await as(null).run(query.page({ size: 1 }));
    const second = await as(null).run(query.page({ size: 1, after: first.next }));
    expect(ids([...first.rows, ...second.rows])).toEqual([1, 2]);
  });
});

/** Generates a client for some `.sql` files, all exposed, and connects it. */
async function served(engine: EngineName, script: string, sqlFiles: Record<string, string>) {
  const database = await openDatabase(engine, script);
  onTestFinished(database.close);
  const project = createProject({
    ...Object.fromEntries(Object.entries(sqlFiles).map(([name, sql]) => [`queries/${name}.sql`, sql])),
    "policy.ts": `
      import { definePolicy } from "querygate/worker";
      import { schema } from "./db/schema.ts";
      export default definePolicy(schema, { tables: {}, queries: { ${Object.keys(sqlFiles).map((name) => `${name}: true`)} } });`,
  });
  const { code, output } = await project.cli(
    "generate",
    "--url",
    database.url,
    "--queries",
    "queries",
    "--policy",
    "policy.ts",
  );
  expect(code, output).toBe(0);
  const { connect, queries } = await project.load("db/client.ts");
  return { db: connect(await project.gateway("policy.ts", database)), q: queries };
}

test("Postgres's own statements: grouping by a parameter, arrays, row locks, MERGE and a writing WITH", async () => {
  const { db, q } = await served("neon", schema, {
    grouped:
      "SELECT date_trunc(:unit, due) AS start, count(*) FROM task WHERE id = ANY (:ids) GROUP BY date_trunc(:unit, due)",
    locked: "SELECT title FROM task WHERE id = :id FOR UPDATE",
    merged:
      "MERGE INTO task USING (SELECT :id::int AS id) s ON task.id = s.id WHEN MATCHED THEN UPDATE SET title = :title",
    moved:
      "WITH gone AS (DELETE FROM task WHERE owner_id = :owner RETURNING *) SELECT title FROM gone ORDER BY id DESC",
  });
  expect(await db.run(q.grouped({ unit: "year", ids: [1, 2] }))).toEqual([{ start: "2024-01-01T00:00:00", count: 2 }]);
  expect(await db.run(q.locked({ id: 3 }))).toEqual([{ title: "Dust" }]);
  expect(await db.run(q.merged({ id: 1, title: "Brush" }))).toEqual({ count: 1 });
  expect(await db.run(q.moved({ owner: 1 }))).toEqual([{ title: "Mop" }, { title: "Brush" }]);
});

test("SQLite's own statements: FTS5 snippets, REPLACE and a recursive WITH", async () => {
  const { db, q } = await served("libsql", "CREATE VIRTUAL TABLE page USING fts5(body)", {
    put: "REPLACE INTO page (rowid, body) VALUES (:id, :body)",
    find: "SELECT rowid, highlight(page, 0, '[', ']') AS marked FROM page WHERE page MATCH :words ORDER BY rank",
    upTo: "-- @param n integer\n-- @column i! integer\nWITH RECURSIVE c (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM c WHERE i < :n) SELECT i FROM c",
  });
  expect(await db.run(q.put({ id: 4, body: "Cats purr" }))).toEqual({ count: 1 });
  expect(await db.run(q.find({ words: "purr" }))).toEqual([{ rowid: 4, marked: "Cats [purr]" }]);
  expect(await db.run(q.upTo({ n: 2 }))).toEqual([{ i: 1 }, { i: 2 }]);
});
