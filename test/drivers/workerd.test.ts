import { once } from "node:events";
import { createServer } from "node:net";
import { beforeAll, describe, expect, test } from "vitest";
import { engines, openDatabase, type TestDatabase } from "../support/databases.ts";
import { driverSource, type RunningWorker, startWorker } from "../support/workerd.ts";
import { reading, statement, writing } from "./statements.ts";
import { listening } from "./stub-server.ts";

const handler = `export default {
  async fetch(request, env) {
    const { statements, options, abortAfterMs = 60000, url = env.DATABASE_URL } = await request.json();
    const signal = AbortSignal.timeout(abortAfterMs);
    const call = database({ DB: env.DB?.withSession(), DATABASE_URL: url }).execute(statements, { ...options, signal });
    return Response.json(await call.catch(({ name, failure }) => ({ name, failure })));
  },
};`;

describe.for(engines)("$name in workerd", (engine) => {
  let database: TestDatabase;
  let worker: RunningWorker;
  beforeAll(async () => {
    database = await openDatabase(engine, "CREATE TABLE note (body text PRIMARY KEY)");
    worker = await startWorker({ source: driverSource(engine) + handler }, { database });
    return () => worker.close().then(database.close);
  });

  const call = (body: object) =>
    fetch(worker.url, { method: "POST", body: JSON.stringify(body) }).then((r) => r.json());
  const insert = (body: string) =>
    statement(`INSERT INTO note VALUES (${engine.dialect === "sqlite" ? "?1" : "$1"}) RETURNING body`, body);
  const failed = (failure: unknown) => ({ name: "DriverError", failure });

  test("concurrent requests share nothing, and a refused one leaves nothing", async () => {
    const bodies = Array.from({ length: 8 }, (_, i) => `é${i}`);
    const results = await Promise.all(bodies.map((body) => call({ statements: [insert(body)], options: writing })));
    expect(results.flat(3)).toEqual(bodies);
    expect(await call({ statements: [insert("new"), insert("é1")], options: writing })).toEqual(failed("refused"));
    expect((await database.sql("SELECT body FROM note ORDER BY body")).map((row) => row.body)).toEqual(bodies);
  });

  test("a reply past maxBytes is refused", async () => {
    const statements = [statement(`SELECT '${"x".repeat(5000)}' AS c`)];
    expect(await call({ statements, options: { ...reading, maxBytes: 1000 } })).toEqual(failed("reply_too_large"));
  });

  if (engine.name === "d1") return;

  test("a server that is silent, rude or stopped gives an error and no hang", async () => {
    const at = (port: number) => ({
      statements: [insert("x")],
      options: writing,
      url: database.driverUrl.replace(/(127\.0\.0\.1(?::|%3A))\d+/g, `$1${port}`),
    });
    // Only Postgres, which signs in before it sends anything, can tell in workerd that nothing was sent.
    const expected = failed(engine.name === "postgres" ? "unreachable" : "lost");
    expect(await call({ ...at(await listening(createServer())), abortAfterMs: 100 })).toEqual(expected);
    const rude = createServer((socket) => socket.once("data", () => socket.end()));
    const port = await listening(rude);
    expect(await call(at(port))).toEqual(expected);
    await once(rude.close(), "close");
    expect(await call(at(port))).toEqual(expected);
  });
});
