import { createServer, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { libsql } from "querygate/libsql";
import { neon } from "querygate/neon";
import { postgres } from "querygate/postgres";
import type { Driver } from "querygate/worker";
import { afterAll, afterEach, describe, expect, test, vi } from "vitest";
import { DriverError } from "../../worker/drivers/driver.ts";
import { listening } from "../drivers/stub-server.ts";
import { ann, type Notebook, openNotebook, type Untyped } from "./notebook.ts";
import { addStar, tagNames } from "./wire.ts";

const notebooks = { libsql: await openNotebook("libsql"), neon: await openNotebook("neon") };
afterEach(() => Promise.all(Object.values(notebooks).map((notebook) => notebook.reset())));
afterAll(() => Promise.all(Object.values(notebooks).map(({ database }) => database.close())));

/** A gateway whose driver is the faulty one for one request, and the real one from then on. */
function faultyOnce(notebook: Notebook, faulty: Driver, timeoutMs = 10_000) {
  const drivers = [faulty];
  return notebook.serve({ database: () => drivers.pop() ?? notebook.database.driver(), limits: { timeoutMs } });
}

describe.for(["libsql", "neon"] as const)("through the %s driver", (name) => {
  const notebook = notebooks[name];
  const driverAt = (port: number) => {
    const url = `http://127.0.0.1:${port}`;
    return name === "neon"
      ? neon({ url: `postgres://app:classified@127.0.0.1/db?http_endpoint=${url}` })
      : libsql({ url, authToken: "classified" });
  };
  const stub = async (respond: (response: ServerResponse) => void) =>
    driverAt(await listening(createServer((request, response) => text(request).then(() => respond(response)))));

  describe.for<[string, (response: ServerResponse) => void]>([
    ["answers with a web page", (response) => response.end("<html>classified</html>")],
    ["answers with other JSON", (response) => response.end('{"results":[{"rows":"classified"}]}')],
    ["fails with a 500", (response) => response.writeHead(500).end("classified")],
    ["hangs up", (response) => response.destroy()],
  ])("a database that %s", ([, respond]) => {
    test.for([
      ["a read unavailable", tagNames, 503, "unavailable"],
      ["a write's outcome unknown", addStar(1), 502, "outcome_unknown"],
    ] as const)("leaves %s, and the next request works", async ([, body, status, code]) => {
      const { post, events } = faultyOnce(notebook, await stub(respond));
      const answer = await post(body, ann);
      expect([answer.status, answer.error.code, events[0]?.attempts]).toEqual([status, code, 1]);
      expect(answer.text).not.toMatch(/classified|127\.0\.0\.1|SELECT|UPDATE/);
      expect((await post(body, ann)).status).toBe(200);
    });
  });

  test.for([
    ["a read times out", tagNames, "timeout"],
    ["a write's outcome is unknown", addStar(1), "outcome_unknown"],
  ] as const)("when the database never answers, %s", async ([, body, code]) => {
    const { post } = faultyOnce(notebook, await stub(() => {}), 20);
    expect((await post(body, ann)).error.code).toBe(code);
  });
});

test("a database that is down is unavailable, for a write too, and its URL reaches neither client nor log", async () => {
  // It turns every connection away, as a server that is starting does.
  const port = await listening(createServer().on("connection", (socket) => socket.destroy()));
  const { post, events } = faultyOnce(
    notebooks.neon,
    postgres({ url: `postgres://app:classified@127.0.0.1:${port}/db` }),
  );
  const { error, text } = await post(addStar(1), ann);
  expect(error.code).toBe("unavailable");
  expect(`${text} ${events[0]?.cause}`).not.toContain("classified");
  expect((await post(addStar(1), ann)).status).toBe(200);
});

describe("with a driver of one's own", () => {
  const notebook = notebooks.libsql;
  const driver = (execute: Untyped): Driver => ({ dialect: "sqlite", execute });

  test.for<[string, () => unknown]>([
    ["throws its own error", () => Promise.reject(new Error("libsql://classified"))],
    ["gives nothing", async () => undefined],
    ["gives too few results", async () => []],
    ["gives rows that are not lists", async () => [7]],
  ])("one that %s is unavailable", async ([, execute]) => {
    const { post, events } = faultyOnce(notebook, driver(execute));
    const { error, text } = await post(tagNames);
    expect(error.code).toBe("unavailable");
    expect(`${text} ${events[0]?.cause}`).not.toContain("classified");
    expect((await post(tagNames)).status).toBe(200);
  });

  test("one that ignores its signal still cannot hold a request", async () => {
    const execute = vi.fn((_, __: { signal: AbortSignal }) => new Promise(() => {}));
    expect((await faultyOnce(notebook, driver(execute), 20).post(tagNames)).status).toBe(504);
    expect(execute.mock.calls[0]?.[1].signal.aborted).toBe(true);
  });

  test.for([
    [2, undefined, 3, 1],
    [99, "conflict", 5, 0],
  ] as const)(
    "a database that is busy %i times is retried a bounded number of times",
    async ([busy, code, attempts, stars]) => {
      let calls = 0;
      const execute: Driver["execute"] = (statements, options) =>
        calls++ < busy
          ? Promise.reject(new DriverError("refused", "database is locked", { code: "SQLITE_BUSY" }))
          : notebook.database.driver().execute(statements, options);
      const { error } = await faultyOnce(notebook, driver(execute)).post(addStar(1), ann);
      expect([error?.code, calls]).toEqual([code, attempts]);
      expect(await notebook.stored("note", "stars")).toEqual([stars, 0, 0]);
    },
  );

  test("a write whose reply was lost is sent again safely with its key", async () => {
    const execute: Driver["execute"] = async (statements, options) => {
      await notebook.database.driver().execute(statements, options);
      throw new DriverError("lost", "connection reset");
    };
    const { post } = faultyOnce(notebook, driver(execute));
    const body = addStar(1, { idempotencyKey: "lost reply" });
    expect([(await post(body, ann)).error.code, (await post(body, ann)).error.code]).toEqual([
      "outcome_unknown",
      "already_applied",
    ]);
    expect(await notebook.stored("note", "stars")).toEqual([1, 0, 0]);
  });
});
