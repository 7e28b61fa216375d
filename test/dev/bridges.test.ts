/** The bridges, through the services' own clients. */
import { createClient } from "@libsql/client";
import { neon as neonClient, neonConfig } from "@neondatabase/serverless";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { startHranaBridge } from "../../cli/dev/hrana-bridge.ts";
import { failureOf, reading, statement, writing } from "../drivers/statements.ts";
import { openDatabase, type TestDatabase } from "../support/databases.ts";

const script = "CREATE TABLE note (id integer PRIMARY KEY, body text)";

describe("the Hrana bridge", () => {
  let database: TestDatabase;
  beforeAll(async () => {
    database = await openDatabase("libsql", script);
    return () => database.close();
  });
  const client = () => createClient({ url: database.driverUrl, intMode: "bigint" });

  test("carries every type, and binds a JavaScript number as a float", async () => {
    const args = [null, 9007199254740993n, 1, "é", new Uint8Array([0, 255])];
    const { rows } = await client().execute({ sql: "SELECT ?1, ?2, CAST(?3 AS text), ?4, ?5", args });
    expect(Array.from(rows[0] ?? [])).toEqual([null, 9007199254740993n, "1.0", "é", new Uint8Array([0, 255]).buffer]);
    expect((await client().execute({ sql: "SELECT :a || $b || :a AS c", args: { a: "x", b: "y" } })).rows[0]?.c).toBe(
      "xyx",
    );
  });

  test("keeps a transaction open across calls", async () => {
    const transaction = await client().transaction("write");
    const inserted = await transaction.execute("INSERT INTO note VALUES (7, 'seven')");
    expect(inserted).toMatchObject({ rowsAffected: 1, lastInsertRowid: 7n });
    expect((await client().execute("SELECT * FROM note")).rows).toHaveLength(0);
    await transaction.commit();
    expect(await database.sql("DELETE FROM note RETURNING id")).toEqual([{ id: 7 }]);
  });

  test.for([
    ["CREATE TEMP TABLE t (a)", "SQL_PARSE_ERROR"],
    ["/* ; */ create temporary view v AS SELECT 1", "SQL_PARSE_ERROR"],
    ["CREATE TABLE temp.t (a)", "SQL_PARSE_ERROR"],
    ["VACUUM", "SQL_PARSE_ERROR"],
    ["ANALYZE", "SQL_PARSE_ERROR"],
    ["PRAGMA case_sensitive_like = ON", "SQL_PARSE_ERROR"],
    ["PRAGMA journal_mode = DELETE", "SQL_PARSE_ERROR"],
    ["PRAGMA made_up", "SQL_PARSE_ERROR"],
    ["SELEKT 1", "SQL_PARSE_ERROR"],
    ["SELECT 1; SELECT 2", "SQL_MANY_STATEMENTS"],
    ["SELECT ?2", "ARGS_INVALID"],
    ["INSERT INTO note VALUES (1, 'again')", "SQLITE_CONSTRAINT"],
  ])("refuses %s with %s, and the batch with it", async ([sql = "", code]) => {
    await expect(client().batch(["INSERT INTO note VALUES (1, 'one')", sql], "write")).rejects.toMatchObject({ code });
    expect(await database.sql("SELECT * FROM note")).toEqual([]);
  });

  test("takes $1 for a name", async () => {
    await expect(client().execute("SELECT $1", ["a"])).rejects.toMatchObject({ code: "ARGS_INVALID" });
  });

  test.for([
    "SELECT '; VACUUM ?' -- ; ?",
    "PRAGMA table_info(note)",
    "PRAGMA journal_mode",
    "CREATE TABLE temperature (a);",
    "CREATE TRIGGER t AFTER UPDATE ON note BEGIN SELECT CASE WHEN 1 THEN 2 END; SELECT 2; END",
  ])("runs %s", (sql) => expect(client().execute(sql)).resolves.toHaveProperty("rows"));

  test("answers a malformed message with 400, and an unknown baton with 500", async () => {
    const post = async (body: string) =>
      (await fetch(`${database.driverUrl}/v2/pipeline`, { method: "POST", body })).status;
    const bodies = ["{", '{"requests":[{"type":"x"}]}', '{"baton":"x","requests":[]}'];
    expect(await Promise.all(bodies.map(post))).toEqual([400, 400, 500]);
  });

  test("with a token, runs nothing for a caller who lacks it", async () => {
    const bridge = await startHranaBridge({ file: database.url.slice("file:".length), authToken: "a+token" });
    onTestFinished(bridge.close);
    await expect(createClient({ url: new URL(bridge.url).origin }).execute("SELECT 1")).rejects.toThrow("401");
    expect((await createClient({ url: bridge.url }).execute("SELECT 1 AS c")).rows[0]?.c).toBe(1);
  });
});

describe("the Neon bridge", () => {
  let database: TestDatabase;
  beforeAll(async () => {
    database = await openDatabase("neon", script);
    neonConfig.fetchEndpoint = new URL(database.driverUrl).searchParams.get("http_endpoint") ?? "";
    return () => database.close();
  });
  const sql = () => neonClient(database.url);

  test("describes fields, so that the client parses values", async () => {
    const bytes = new Uint8Array([0, 255]);
    const result = await sql().query("SELECT $1::int AS n, $2::bytea AS b, $3::text[] AS a", [1, bytes, ["x", null]], {
      fullResults: true,
    });
    expect(result).toMatchObject({
      command: "SELECT",
      rowCount: 1,
      rows: [{ n: 1, b: Buffer.from(bytes), a: ["x", null] }],
    });
  });

  test("refuses two statements in one query, a write in a read-only batch, and a wrong password", async () => {
    await expect(sql().query("SELECT 1; SELECT 2")).rejects.toMatchObject({ code: "42601" });
    const readOnly = sql().transaction((tx) => [tx`INSERT INTO note VALUES (1)`], { readOnly: true });
    await expect(readOnly).rejects.toMatchObject({ code: "25006" });
    const stranger = neonClient(Object.assign(new URL(database.url), { password: "wrong" }).href);
    await expect(stranger.query("SELECT 1")).rejects.toThrow("password authentication failed");
  });

  test("resets the session between requests", async () => {
    const [first] = await sql().query("SELECT pg_backend_pid() AS pid, set_config('app.user', 'ada', false)");
    const read = "SELECT pg_backend_pid() AS pid, current_setting('app.user', true) AS user, pg_sleep(0.02)";
    const onThatConnection = async () =>
      (await Promise.all([1, 2, 3, 4].map(() => sql().query(read)))).flat().find((row) => row.pid === first?.pid);
    expect(await vi.waitUntil(onThatConnection, 60_000)).toMatchObject({ user: "" });
  });

  test("refuses a request or a response past 10 MiB, and applies nothing", async () => {
    const insert = statement("INSERT INTO note VALUES (1)");
    const large = statement("SELECT repeat('x', 10500000)");
    const failures = [
      await failureOf(database.driver().execute([insert, statement("SELECT $1", "x".repeat(10_500_000))], writing)),
      await failureOf(database.driver().execute([insert, large], writing)),
      await failureOf(database.driver().execute([large], reading)),
    ];
    expect(failures.map((error) => error.failure)).toEqual(["over_limit", "over_limit", "reply_too_large"]);
    expect(await database.sql("SELECT * FROM note")).toEqual([]);
  });
});
