import { once } from "node:events";
import { createServer } from "node:net";
import { inspect } from "node:util";
import pg from "pg";
import { beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { neon } from "../../worker/drivers/neon.ts";
import { postgres } from "../../worker/drivers/postgres.ts";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { failureOf, reading, statement, writing } from "./statements.ts";
import { listening, relayTo } from "./stub-server.ts";

let database: TestDatabase;
beforeAll(async () => {
  database = await openDatabase(
    "neon",
    `CREATE TABLE note (id integer PRIMARY KEY);
     CREATE PROCEDURE commits() LANGUAGE plpgsql AS $$ BEGIN INSERT INTO note VALUES (1); COMMIT; END $$`,
  );
  return () => database.close();
});
beforeEach(() => database.script("DELETE FROM note"));

function poolOf(config: pg.PoolConfig = {}) {
  const pool = new pg.Pool({ connectionString: database.url, max: 1, ...config });
  onTestFinished(() => pool.end());
  return pool;
}

const ids = async () => (await database.sql("SELECT id FROM note ORDER BY id")).map((row) => row.id);
const waiters = "FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()";
const waitForLock = statement("SELECT pg_advisory_xact_lock(1)");

/** Makes `waitForLock` block, until the test ends or the returned function is called. */
async function holdLock() {
  await database.sql("SELECT pg_advisory_lock(1)");
  const release = async () => void (await database.sql("SELECT pg_advisory_unlock_all()"));
  onTestFinished(release);
  return release;
}

const untilWaiting = () => vi.waitUntil(async () => (await database.sql(`SELECT 1 ${waiters}`)).length > 0, 60_000);

describe.for([
  { name: "neon", make: () => neon({ url: database.driverUrl }) },
  { name: "postgres by URL", make: () => postgres({ url: database.driverUrl }) },
  { name: "postgres on a pool", make: () => postgres({ pool: poolOf() }) },
])("$name", ({ make }) => {
  test.for([undefined, "read committed"] as const)("reads see one snapshot (isolation %s)", async (isolation) => {
    const release = await holdLock();
    const count = statement("SELECT count(*) FROM note");
    const results = make().execute([count, waitForLock, count], { ...reading, isolation });
    await untilWaiting();
    await database.sql("INSERT INTO note VALUES (1)");
    await release();
    expect(await results).toEqual([[["0"]], [[""]], [["0"]]]);
  });

  test.for(["read committed", "repeatable read", "serializable"] as const)("a write runs as %s", async (isolation) => {
    const results = await make().execute([statement("SHOW transaction_isolation")], { ...writing, isolation });
    expect(results).toEqual([[[isolation]]]);
  });

  test("the server cancels a statement at timeoutMs, and the limit does not outlive the request", async () => {
    await holdLock();
    const driver = make();
    const error = await failureOf(
      driver.execute([statement("INSERT INTO note VALUES (1)"), waitForLock], { ...writing, timeoutMs: 50 }),
    );
    expect(error).toMatchObject({ failure: "refused", details: { code: "57014" } });
    expect(await ids()).toEqual([]);
    expect(await driver.execute([statement("SHOW statement_timeout")], reading)).toEqual([[["1min"]]]);
  });

  test("a local setting binds the later statements of a request and no other", async () => {
    const driver = make();
    const read = statement("SELECT coalesce(current_setting('app.user', true), '')");
    const [, inside] = await driver.execute([statement("SELECT set_config('app.user', 'ada', true)"), read], writing);
    expect([inside, ...(await driver.execute([read], reading))]).toEqual([[["ada"]], [[""]]]);
  });

  test("a procedure cannot commit part of a request", async () => {
    expect((await failureOf(make().execute([statement("CALL commits()")], writing))).failure).toBe("refused");
    expect(await ids()).toEqual([]);
  });

  test("a backend that is terminated is lost, and the next request works", async () => {
    await holdLock();
    const driver = make();
    const error = failureOf(driver.execute([waitForLock], { ...writing, timeoutMs: 59_000 }));
    await untilWaiting();
    await database.sql(`SELECT pg_terminate_backend(pid) ${waiters}`);
    expect((await error).failure).toBe("lost");
    expect(await driver.execute([statement("SELECT 1")], reading)).toEqual([[["1"]]]);
  });

  test("the signal ends a call that is waiting, and the next request works", async () => {
    const release = await holdLock();
    const driver = make();
    const controller = new AbortController();
    const error = failureOf(driver.execute([waitForLock], { ...writing, signal: controller.signal }));
    await untilWaiting();
    controller.abort();
    expect((await error).failure).toBe("lost");
    await release();
    expect(await driver.execute([waitForLock], writing)).toEqual([[[""]]]);
  });

  test("one cell that is larger than maxBytes is refused", async () => {
    const call = make().execute([statement("SELECT repeat('x', 3000000)")], { ...reading, maxBytes: 100_000 });
    expect((await failureOf(call)).failure).toBe("reply_too_large");
  });
});

describe("on a pool", () => {
  const preparedOn = async (pool: pg.Pool) =>
    (await pool.query("SELECT statement FROM pg_prepared_statements")).rows.map((row) => row.statement);

  test("a transaction of five statements takes one round trip, the first time too", async () => {
    const relay = await relayTo(database.url);
    const pool = poolOf({ connectionString: relay.url });
    await pool.query("SELECT 1");
    for (const isolation of [undefined, "serializable"] as const) {
      relay.turns = 0;
      const inserts = [1, 2, 3, 4].map((id) => statement("INSERT INTO note VALUES ($1::int)", `${id}`));
      await postgres({ pool }).execute([statement("DELETE FROM note"), ...inserts], { ...writing, isolation });
      expect([relay.turns, await ids()]).toEqual([1, [1, 2, 3, 4]]);
    }
  });

  test("a pool with its own timeout is sent nothing but the statement", async () => {
    const pool = poolOf({ statement_timeout: 50_000 });
    await postgres({ pool }).execute([statement("SELECT 1")], reading);
    expect(await preparedOn(pool)).toEqual(["SELECT 1"]);
    const show = [statement("SHOW statement_timeout")];
    expect(await postgres({ pool }).execute(show, { ...reading, timeoutMs: 40_000 })).toEqual([[["40s"]]]);
    expect((await pool.query("SHOW statement_timeout")).rows).toEqual([{ statement_timeout: "50s" }]);
  });

  test("prepared statements are bounded, and the most recently used stay", async () => {
    const pool = poolOf();
    const driver = postgres({ pool });
    for (let batch = 0; batch < 3; batch++) {
      const numbers = Array.from({ length: 250 }, (_, i) => `${batch * 250 + i}`);
      const results = await driver.execute(
        numbers.map((n) => statement(`SELECT ${n}`)),
        writing,
      );
      expect(results.flat(2)).toEqual(numbers);
    }
    await driver.execute([statement("SELECT 749")], reading);
    await driver.execute([statement("SELECT 749")], reading);
    const prepared = await preparedOn(pool);
    expect(prepared).toHaveLength(200);
    expect(prepared.filter((sql) => sql === "SELECT 749")).toHaveLength(1);
  });

  test("a prepared statement survives a migration and a DISCARD", async () => {
    const pool = poolOf();
    const read = () => postgres({ pool }).execute([statement("SELECT n FROM changing")], reading);
    expect((await failureOf(read())).details.code).toBe("42P01");
    await database.script("CREATE TABLE changing AS SELECT 1 AS n");
    expect(await read()).toEqual([[["1"]]]);
    await database.script("ALTER TABLE changing ALTER n TYPE numeric(3, 1)");
    expect(await read()).toEqual([[["1.0"]]]);
    await pool.query("DISCARD ALL");
    expect(await read()).toEqual([[["1.0"]]]);
  });

  test("a request waits its turn on a connection that the app released while it was busy", async () => {
    const pool = poolOf();
    const read = () => postgres({ pool }).execute([statement("SELECT 1")], reading);
    await read();
    const client = await pool.connect();
    const theirs = client.query("SELECT pg_sleep(0.05)");
    client.release();
    expect(await read()).toEqual([[["1"]]]);
    await theirs;
  });

  test("a request that runs out of time in the queue is unreachable, and takes no connection", async () => {
    const pool = poolOf();
    const held = await pool.connect();
    const controller = new AbortController();
    const insert = [statement("INSERT INTO note VALUES (1)")];
    const error = failureOf(postgres({ pool }).execute(insert, { ...writing, signal: controller.signal }));
    controller.abort();
    expect((await error).failure).toBe("unreachable");
    held.release();
    await postgres({ pool }).execute(insert, writing);
    expect(await ids()).toEqual([1]);
  });
});

describe.for([
  { name: "by URL", make: (url: string) => postgres({ url }) },
  { name: "on a pool", make: (url: string) => postgres({ pool: poolOf({ connectionString: url }) }) },
])("connection faults $name", ({ make }) => {
  const insert = [statement("INSERT INTO note VALUES (1)")];
  const changed = (parts: Partial<URL>) => Object.assign(new URL(database.url), parts).href;

  test("a wrong password, a missing database and a stopped server are unreachable", async () => {
    const server = createServer();
    const port = `${await listening(server)}`;
    await once(server.close(), "close");
    for (const url of [changed({ password: "s3cret" }), changed({ pathname: "/absent" }), changed({ port })]) {
      const error = await failureOf(make(url).execute(insert, writing));
      expect(error.failure).toBe("unreachable");
      expect(inspect(error, { depth: 9 })).not.toContain(new URL(url).password);
    }
  });

  test.for([
    ["nothing", ""],
    ["a row that is cut short", "D\0\0\0\x06\0\x09"],
    ["an unknown kind of sign-in", "R\0\0\0\x08\0\0\0\x63"],
    ["an unknown message", "?\0\0\0\x04"],
    ["readiness without results", "Z\0\0\0\x05I"],
    ["a web page", "HTTP/1.1 502 Bad Gateway\r\n\r\n"],
  ])("a write that is answered with %s is lost", async ([, reply]) => {
    const relay = await relayTo(database.url);
    relay.intercept = (chunk, client) =>
      void (chunk.includes("INSERT 0 1") ? client.end(reply ?? "") : client.write(chunk));
    const driver = make(relay.url);
    expect((await failureOf(driver.execute(insert, writing))).failure).toBe("lost");
    expect(await driver.execute([statement("SELECT id FROM note")], reading)).toEqual([[["1"]]]);
  });
});

test("a server that is not Postgres is unreachable", async () => {
  const port = await listening(createServer((socket) => socket.end("R\0\0\0\x08\0\0\0\x63")));
  const driver = postgres({ url: `postgres://user:s3cret@127.0.0.1:${port}/app` });
  expect((await failureOf(driver.execute([statement("SELECT 1")], reading))).failure).toBe("unreachable");
});

test("a connection by URL is closed after its request", async () => {
  const results = await postgres({ url: database.url }).execute([statement("SELECT pg_backend_pid()")], reading);
  const open = () => database.sql("SELECT 1 FROM pg_stat_activity WHERE pid = $1", results.flat(2));
  await expect.poll(open, { timeout: 60_000 }).toEqual([]);
});
