import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { beforeAll, describe, expect, test } from "vitest";
import { d1 } from "../../worker/drivers/d1.ts";
import { libsql } from "../../worker/drivers/libsql.ts";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { failureOf, reading, statement, writing } from "./statements.ts";
import { listening } from "./stub-server.ts";

const script = "CREATE TABLE parent (id integer PRIMARY KEY); CREATE TABLE child (parent_id REFERENCES parent)";
const list = (length: number, item: (i: number) => unknown) => Array.from({ length }, (_, i) => item(i)).join(", ");

let remote: TestDatabase;
let binding: TestDatabase;
beforeAll(async () => {
  [remote, binding] = await Promise.all([openDatabase("libsql", script), openDatabase("d1", script)]);
  return () => Promise.all([remote.close(), binding.close()]);
});

test("an integer outside the safe range stays outside it, and a blob reads as text", async () => {
  for (const driver of [remote.driver(), libsql({ url: remote.url }), binding.driver()]) {
    const sql = "SELECT 9007199254740993 AS a, -9007199254740991 AS b, 0.1 + 0.2 AS c, x'c3a9' AS d, x'' AS e";
    expect(await driver.execute([statement(sql)], reading)).toEqual([[[2 ** 53, 1 - 2 ** 53, 0.1 + 0.2, "é", ""]]]);
  }
});

describe("libsql", () => {
  test("enforces foreign keys on a server that starts with them off", async () => {
    const keysOff = { type: "execute", stmt: { sql: "PRAGMA foreign_keys = OFF" } };
    const server = createServer(async (request, response) => {
      const { requests } = (await json(request)) as { requests: unknown[] };
      const body = JSON.stringify({ requests: [keysOff, ...requests] });
      const reply = await fetch(`${remote.driverUrl}/v2/pipeline`, { method: "POST", body }).then((r) => r.json());
      response.end(JSON.stringify({ ...reply, results: reply.results.slice(1) }));
    });
    const driver = libsql({ url: `http://127.0.0.1:${await listening(server)}` });
    expect(await driver.execute([statement("PRAGMA foreign_keys")], reading)).toEqual([[[0]]]);
    const error = await failureOf(driver.execute([statement("INSERT INTO child VALUES (9)")], writing));
    expect(error).toMatchObject({ failure: "refused", details: { code: "SQLITE_CONSTRAINT", statement: 0 } });
  });

  test("runs SQL that fits the server's store in characters but not in bytes", async () => {
    const text = "é".repeat(3000);
    expect(await remote.driver().execute([statement(`SELECT '${text}' AS c`)], writing)).toEqual([[[text]]]);
  });

  test("a write whose result passes the server's own limit is undone", async () => {
    const large = statement("SELECT hex(zeroblob(5100000)) AS c");
    const error = await failureOf(
      remote.driver().execute([statement("INSERT INTO parent VALUES (1)"), large], writing),
    );
    expect(error.failure).toBe("over_limit");
    expect(await remote.sql("SELECT * FROM parent")).toEqual([]);
    expect((await failureOf(remote.driver().execute([large], reading))).failure).toBe("reply_too_large");
  });

  test("a file that cannot be opened is unreachable", async () => {
    const driver = libsql({ url: `${remote.url}/absent/app.db` });
    expect((await failureOf(driver.execute([statement("SELECT 1")], reading))).failure).toBe("unreachable");
  });
});

describe("d1", () => {
  const parameters = (n: number) => statement(`SELECT ?${n} AS c`, ...Array(n).fill(1));
  const sqlBytes = (n: number) => statement(`SELECT 'é${"x".repeat(n - 16)}' AS c`);
  const valueBytes = (n: number) => statement("SELECT length(?1) AS c", `é${"x".repeat(n - 2)}`);
  const callArguments = (n: number) => statement(`SELECT json_array(${list(n, () => "max(1, ',')")}) AS c`);

  test.for([
    { make: parameters, limit: 100, words: "100 bound values" },
    { make: sqlBytes, limit: 100_000, words: "100000 bytes of SQL" },
    { make: valueBytes, limit: 2_000_000, words: "2000000 bytes in a value" },
    { make: callArguments, limit: 32, words: "32 arguments" },
  ])("takes $words, and refuses more without a call", async ({ make, limit, words }) => {
    expect((await binding.driver().execute([make(limit)], reading))[0]).toHaveLength(1);
    const before = binding.calls;
    const error = await failureOf(binding.driver().execute([make(limit), make(limit + 1)], reading));
    expect(error).toMatchObject({ failure: "over_limit", details: { statement: 1 } });
    expect(error.message).toContain(words);
    expect(binding.calls).toBe(before);
  });

  test("long lists that are not calls pass", async () => {
    const sql = `WITH wide(${list(40, (i) => `c${i}`)}) AS (VALUES(${list(40, (i) => i)}))
      SELECT c39 FROM wide WHERE c1 IN(${list(40, (i) => i)}) AND length('f(${list(40, (i) => i)})') > 0`;
    expect(await binding.driver().execute([statement(sql)], reading)).toEqual([[[39]]]);
  });

  test.for([
    ["100 columns", `SELECT ${list(101, (i) => `1 AS c${i}`)}`],
    ["5 queries", Array(6).fill("SELECT 1").join(" UNION ALL ")],
    ["100 levels", `SELECT ${Array(102).fill("id").join(" + ")} FROM parent`],
    ["50 bytes in a pattern", `SELECT 'a' LIKE '${"a".repeat(51)}'`],
  ])("names the limit of %s that the database enforces", async ([words, sql]) => {
    const error = await failureOf(binding.driver().execute([statement(sql ?? "")], reading));
    expect(error).toMatchObject({ failure: "over_limit", message: expect.stringContaining(words ?? "") });
  });

  const fake = (batch: () => Promise<unknown>) => d1({ prepare: () => ({ bind: () => ({}) }), batch: batch as never });
  const write = [statement("DELETE FROM parent")];

  test.for([
    ["D1_ERROR: Network connection lost.", "lost"],
    ["D1_ERROR: D1 DB storage operation exceeded timeout which caused object to be reset.", "lost"],
    ["D1_ERROR: D1 DB is overloaded. Too many requests queued.", "unreachable"],
  ])("%s means %s", async ([message, expected]) => {
    expect((await failureOf(fake(() => Promise.reject(new Error(message))).execute(write, writing))).failure).toBe(
      expected,
    );
  });

  test.for([[null], [[]], [[{}]], [[{ results: [null] }]], [[{ results: [{ c: {} }] }]]])(
    "the reply %j is lost",
    async ([reply]) => {
      expect((await failureOf(fake(async () => reply).execute(write, writing))).failure).toBe("lost");
    },
  );

  test("the signal ends a call that gets no answer", async () => {
    const controller = new AbortController();
    const call = fake(() => new Promise(() => {})).execute(write, { ...writing, signal: controller.signal });
    controller.abort();
    expect((await failureOf(call)).failure).toBe("lost");
  });

  test("a missing binding is named", async () => {
    expect((await failureOf(d1(undefined as never).execute(write, writing))).message).toContain("d1_databases");
  });
});
