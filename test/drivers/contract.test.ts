import pg from "pg";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import type { Driver, ExecuteOptions } from "../../worker/drivers/driver.ts";
import { libsql } from "../../worker/drivers/libsql.ts";
import { postgres } from "../../worker/drivers/postgres.ts";
import { type EngineName, engines, openDatabase, type TestDatabase } from "../support/databases.ts";
import { failureOf, reading, statement, writing } from "./statements.ts";

const script = `
  CREATE TABLE parent (id integer PRIMARY KEY, name text NOT NULL UNIQUE);
  CREATE TABLE child (id integer PRIMARY KEY, parent_id integer REFERENCES parent (id));
  CREATE TABLE late (parent_id integer REFERENCES parent (id) DEFERRABLE INITIALLY DEFERRED);`;

let pool: pg.Pool | undefined;
afterAll(() => pool?.end());

interface Variant {
  title: string;
  name: EngineName;
  make?: (database: TestDatabase) => Driver;
}

const variants: Variant[] = [
  ...engines.map(({ name }) => ({ title: name, name })),
  { title: "libsql on a file", name: "libsql", make: ({ url }) => libsql({ url }) },
  { title: "postgres by URL", name: "postgres", make: ({ url }) => postgres({ url }) },
  {
    title: "postgres without named statements",
    name: "postgres",
    make({ url }) {
      pool ??= new pg.Pool({ connectionString: url });
      return postgres({ pool, prepare: false });
    },
  },
];

describe.for(variants)("$title", ({ name, make }) => {
  let database: TestDatabase;
  beforeAll(async () => {
    database = await openDatabase(name, script);
    return () => database.close();
  });
  beforeEach(() =>
    database.script("DELETE FROM late; DELETE FROM child; DELETE FROM parent; INSERT INTO parent VALUES (1, 'one')"),
  );

  const run = (options: ExecuteOptions, ...list: [string, ...(string | null)[]][]) =>
    (make?.(database) ?? database.driver()).execute(
      list.map(([sql, ...values]) =>
        statement(database.dialect === "sqlite" ? sql.replaceAll("$", "?") : sql, ...values),
      ),
      options,
    );
  const names = async () => (await database.sql("SELECT name FROM parent ORDER BY id")).map((row) => row.name);

  test("gives each statement's rows as lists of unparsed cells", async () => {
    const text = 'it\'s "é" 😀 \\ {a,b}';
    const results = await run(
      reading,
      ["SELECT id AS a, name AS b, CAST($2 AS text) AS c, CAST($1 AS text) AS d FROM parent", null, text],
      ["SELECT id FROM child"],
    );
    expect(results).toEqual([[[database.dialect === "sqlite" ? 1 : "1", "one", text, null]], []]);
  });

  test("applies a write, and later statements see earlier ones", async () => {
    const before = database.calls;
    const results = await run(
      writing,
      ["INSERT INTO parent VALUES (2, $1) RETURNING name", "two"],
      ["UPDATE parent SET name = name || '!'"],
      ["SELECT name FROM parent ORDER BY id"],
    );
    expect(results).toEqual([[["two"]], [], [["one!"], ["two!"]]]);
    expect(await names()).toEqual(["one!", "two!"]);
    if (!make) expect(database.calls - before).toBe(1);
  });

  test.for([undefined, "serializable"] as const)(
    "rolls everything back on an error (isolation %s)",
    async (isolation) => {
      const insert = "INSERT INTO parent VALUES (CAST($1 AS integer), $2) RETURNING id";
      const error = await failureOf(
        run({ ...writing, isolation }, [insert, "2", "two"], [insert, "3", "one"], ["DELETE FROM parent"]),
      );
      expect(error).toMatchObject({ failure: "refused", message: expect.stringMatching(/unique/i) });
      expect(error.details.statement).toBe(name === "libsql" || name === "postgres" ? 1 : undefined);
      if (database.dialect === "postgres") {
        expect(error.details).toMatchObject({ code: "23505", table: "parent", constraint: "parent_name_key" });
      }
      expect(await names()).toEqual(["one"]);
      await run(writing, [insert, "2", "two"], ["DELETE FROM parent WHERE id = 1"]);
      expect(await names()).toEqual(["two"]);
    },
  );

  test.for(["child VALUES (1, 9)", "late VALUES (9)"])("enforces the foreign key of %s", async (target) => {
    const error = await failureOf(run(writing, ["INSERT INTO parent VALUES (2, 'two')"], [`INSERT INTO ${target}`]));
    // workerd answers a deferred violation with "internal error", which says nothing about the commit.
    if (name === "d1" && target.startsWith("late")) expect(error.failure).toBe("lost");
    else expect(error).toMatchObject({ failure: "refused", message: expect.stringMatching(/foreign key/i) });
    expect(await names()).toEqual(["one"]);
  });

  test("a check that raises on a later row of RETURNING rolls back, and its tag is in the message", async () => {
    const check =
      database.dialect === "sqlite"
        ? "CASE WHEN id < 3 THEN 1 ELSE json_extract('{}', 'the-tag') END"
        : "(CASE WHEN id < 3 THEN '1' ELSE 'the-tag' END)::int";
    const error = await failureOf(
      run(writing, [`INSERT INTO parent VALUES (2, 'b'), (3, 'c') RETURNING ${check} AS c`]),
    );
    expect(error).toMatchObject({ failure: "refused", message: expect.stringContaining("the-tag") });
    expect(await names()).toEqual(["one"]);
  });

  test("a read that raises after its first rows gives no rows at all", async () => {
    await database.script("INSERT INTO parent VALUES (2, 'b'), (3, 'c')");
    const sql = "SELECT abs(-9223372036854775805 - id) AS c FROM parent ORDER BY id";
    expect(await failureOf(run(reading, [sql]))).toMatchObject({ failure: "refused" });
  });

  test("a reply past maxBytes is refused, and the next request works", async () => {
    const sql = `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
      SELECT 'some twenty letters ' || i AS c FROM n`;
    expect(await failureOf(run({ ...reading, maxBytes: 20_000 }, [sql]))).toMatchObject({ failure: "reply_too_large" });
    expect((await run(reading, [sql]))[0]).toHaveLength(3000);
  });

  test("a write's reply is too large only if the write was committed", async () => {
    const insert = `INSERT INTO parent WITH RECURSIVE n (i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 9000)
      SELECT i, 'some twenty letters ' || i FROM n RETURNING name`;
    const small = { ...writing, maxBytes: 100_000 };
    const undone = await failureOf(run(small, [insert], ["INSERT INTO child VALUES (1, 0)"]));
    expect(undone.failure).toBe(name === "libsql" && !make ? "lost" : "refused");
    expect(await names()).toHaveLength(1);
    expect((await failureOf(run(small, [insert]))).failure).toBe("reply_too_large");
    expect(await names()).toHaveLength(9000);
  });

  test("nothing is sent once the signal has fired", async () => {
    const error = await failureOf(run({ ...writing, signal: AbortSignal.abort() }, ["DELETE FROM parent"]));
    expect(error.failure).toBe("unreachable");
    expect(await names()).toEqual(["one"]);
  });

  test("concurrent requests each get their own rows", async () => {
    const texts = Array.from({ length: 25 }, (_, i) => `text ${i}`);
    const results = await Promise.all(texts.map((text) => run(reading, ["SELECT CAST($1 AS text) AS c", text])));
    expect(results.flat(3)).toEqual(texts);
  });
});
