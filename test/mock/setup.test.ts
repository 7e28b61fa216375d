/** How a mock is made, and what it says when it cannot be. */
import { expect, onTestFinished, test, vi } from "vitest";
import postgresPolicy from "../../example/postgres/policy.ts";
import policy from "../../example/sqlite/policy.ts";
import { createMock } from "../../mock/index.ts";
import { serviceMigrations } from "../../schema/service-tables.ts";
import { url } from "./intercept.ts";
import { trackerSeed } from "./tracker-seed.ts";

async function open(options: object) {
  const mock = await createMock({ policy, url, ...options });
  onTestFinished(mock.close);
  return mock;
}

test("the same seed number gives the same fake rows, and another gives others", async () => {
  const issues = async (fake: number) => (await open({ fake })).sql("SELECT team_id, title, status FROM issue");
  const first = await issues(1);
  expect(first).toHaveLength(10);
  expect(await issues(1)).toEqual(first);
  expect(await issues(2)).not.toEqual(first);
});

test("fake rows follow the seeded ones, refer to them, and survive a reset", async () => {
  const fake = { rows: { issue: 30 }, values: { issue: { status: ["done"] } } };
  const mock = await open({ seed: trackerSeed, fake });
  await mock.sql("DELETE FROM issue");
  await mock.reset();
  expect(await mock.sql("SELECT team_id, status FROM issue WHERE id > ?1 GROUP BY 1, 2", [2])).toEqual([
    { team_id: 1, status: "done" },
    { team_id: 2, status: "done" },
  ]);
  expect(await mock.sql("SELECT count(*) AS n FROM issue")).toEqual([{ n: 32 }]);
});

test("migrations by file name run in the order of their numbers, without down files, and may hold the service tables", async () => {
  const mock = await open({
    migrations: {
      "./10_fill.sql": "INSERT INTO note VALUES ('ten')",
      "./9_create.down.sql": "DROP TABLE note",
      "./9_create.sql": "CREATE TABLE note (body TEXT)",
      "./0000_querygate_format_1.sql": serviceMigrations("sqlite").flat().join(";\n"),
    },
  });
  expect(await mock.sql("SELECT * FROM note")).toEqual([{ body: "ten" }]);
});

test("a migration that rebuilds a table keeps the rows of its children", async () => {
  const mock = await open({
    migrations: [
      `CREATE TABLE a (id INTEGER PRIMARY KEY); CREATE TABLE b (a REFERENCES a ON DELETE CASCADE);
       INSERT INTO a VALUES (1); INSERT INTO b VALUES (1)`,
      "CREATE TABLE c (id INTEGER PRIMARY KEY, x); INSERT INTO c (id) SELECT id FROM a; DROP TABLE a; ALTER TABLE c RENAME TO a",
    ],
  });
  expect(await mock.sql("SELECT * FROM b")).toEqual([{ a: 1 }]);
  await expect(mock.sql("INSERT INTO b VALUES (2)")).rejects.toThrow("FOREIGN KEY");
});

test.for([
  [{ policy: undefined }, /policy must be/],
  [{ url: undefined }, /url must be/],
  [{ migrations: {} }, /migrations is empty/],
  [{ migrations: { "1.sql": { default: "SELECT 1" } } }, /1\.sql must be SQL text/],
  [{ migrations: ["SELECT 1", "CREATE TABEL x"] }, /migrations\[1\] failed: .*TABEL/],
  [{ seed: { team: [{ name: "A" }, { name: "A" }] } }, /seed\.team\[1\]: .*UNIQUE/],
  [{ seed: { member: [{ personId: "nobody", teamId: 1 }] } }, /seed: .*FOREIGN KEY.*member/],
  [{ fake: { rows: { isue: 1 } } }, /no table "isue"/],
] as const)("%j is refused with its cause", async ([options, message]) => {
  await expect(open(options)).rejects.toThrow(message);
});

test.for([
  ["msw", policy],
  ["@sqlite.org/sqlite-wasm", policy],
  ["@electric-sql/pglite", postgresPolicy],
] as const)("without %s, the error says what to install", async ([name, policy]) => {
  const { createMock } = await without(name);
  await expect(createMock({ policy, url })).rejects.toThrow(`npm install --save-dev ${name}`);
});

test("a SQLite mock needs neither PGlite nor faker", async () => {
  const { createMock } = await without("@electric-sql/pglite", "@faker-js/faker/locale/en");
  const mock = await createMock({ policy, url, seed: trackerSeed });
  expect(await mock.sql("SELECT name FROM team WHERE is_public")).toEqual([{ name: "Open" }]);
  await mock.close();
});

function without(...names: string[]) {
  vi.resetModules();
  for (const name of names) {
    vi.doMock(name, () => Promise.reject(new Error(`Cannot find package '${name}'`)));
    onTestFinished(() => void vi.doUnmock(name));
  }
  return import("../../mock/index.ts");
}
