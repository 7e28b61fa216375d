import { from, GatewayError, insert, mergeReads } from "querygate";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { functions, queries, tables } from "./generated/client.ts";
import { dropped, failure, silent, stubbed, success } from "./stub-gateway.ts";

const { team, member } = tables;
const read = from(member).count();
const write = insert(team).values({ name: "a" });
const proxyPage = () => new Response("<h1>Bad gateway</h1>", { status: 502 });

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** The result, or the error's code, once every timer has run. */
async function outcome(promise) {
  const settled = promise.catch((error) => error.code ?? error);
  await vi.runAllTimersAsync();
  return settled;
}

test("a request carries the token and headers, is reported, and leaves no timer", async () => {
  const events = [];
  const reply = () =>
    Response.json({ results: [{ shape: "bigint", value: "7" }], debug: "sql" }, { headers: { "x-request-id": "r" } });
  const { db, sent } = stubbed([reply], {
    token: async () => "t",
    headers: () => ({ "x-app": "a", "Content-Type": "application/json" }),
    onRequest: (event) => events.push(event),
  });
  expect(await db.run(read)).toBe(7n);
  expect(sent[0].url).toBe("https://gateway.test/api/v1/query");
  expect(Object.fromEntries(sent[0].headers)).toEqual({
    authorization: "Bearer t",
    "content-type": "application/json",
    "x-app": "a",
  });
  expect(events).toMatchObject([
    { request: sent[0].request, method: "POST", status: 200, requestId: "r", debug: "sql" },
  ]);
  expect(vi.getTimerCount()).toBe(0);
});

test("a fault in onRequest does not fail the write", async () => {
  using logged = vi.spyOn(console, "error").mockImplementation(() => {});
  const { db } = stubbed([success], { onRequest: () => JSON.parse("{") });
  expect(await db.run(write)).toBe(0);
  expect(logged).toHaveBeenCalledOnce();
});

test("try returns the gateway's errors and throws the app's own", async () => {
  const { db, sent } = stubbed([failure("forbidden")]);
  const { error } = await db.try(write);
  expect(error).toBeInstanceOf(GatewayError);
  expect(error).toMatchObject({ code: "forbidden", step: 0 });
  await expect(db.try({})).rejects.toThrow(TypeError);
  expect(await db.batch([])).toEqual([]);
  expect(sent).toHaveLength(1);
});

test.for([
  ["a cached table", from(team).where((t) => t.name.eq("a&b #é")), "GET"],
  ["an uncached table", read, "POST"],
  ["a cached table that reaches an uncached one", from(team).where((t) => t.members().exists()), "POST"],
  ["a long read", from(team).where((t) => t.name.eq("a".repeat(2000))), "POST"],
  ["a function", functions.ranking(), "POST"],
  ["a write to a cached table", write, "POST"],
])("the method for %s", async ([, runnable, method]) => {
  const { db, sent } = stubbed([success]);
  await db.run(runnable);
  expect(sent.map((each) => each.method)).toEqual([method]);
});

test("a client that has written a cached table reads past the caches", async () => {
  const { db, sent } = stubbed([success]);
  for (const each of [insert(member).values({}), from(team), write, from(team)]) await db.run(each);
  expect(sent.map(({ method }) => method)).toEqual(["POST", "GET", "POST", "POST"]);
});

describe("after a fault", () => {
  const key = { idempotencyKey: "k" };
  const foreignJson = () => Response.json({ error: { code: 503, message: "busy" } }, { status: 503 });
  const tooFew = () => Response.json({ results: [] });

  test.for([
    ["a read is retried", read, {}, [dropped, failure("unavailable"), success], 0, 3],
    ["a read gives up", read, {}, [proxyPage], "unavailable", 3],
    ["a refused read is not retried", read, {}, [failure("forbidden")], "forbidden", 1],
    ["a slow read is not retried", read, {}, [failure("timeout")], "timeout", 1],
    [
      "a long Retry-After is not waited for",
      read,
      {},
      [failure("unavailable", { "retry-after": "60" })],
      "unavailable",
      1,
    ],
    ["a write with a lost reply is not repeated", write, {}, [dropped, success], "outcome_unknown", 1],
    ["nor one that a proxy answered", write, {}, [proxyPage, success], "outcome_unknown", 1],
    ["nor one answered with someone else's JSON", write, {}, [foreignJson], "outcome_unknown", 1],
    ["nor one with too few results", write, {}, [tooFew], "outcome_unknown", 1],
    ["nor one that was not applied", write, {}, [failure("unavailable"), success], "unavailable", 1],
    ["nor a function that writes", functions.sales.closeMonth({}), {}, [dropped, success], "outcome_unknown", 1],
    ["nor a file that writes", queries.archive(), {}, [dropped, success], "outcome_unknown", 1],
    ["a write with a key is repeated", write, key, [dropped, success], 0, 2],
    ["a repeat says that it was applied", write, key, [dropped, failure("already_applied")], "already_applied", 2],
    [
      "a repeat that the database refuses says why",
      write,
      key,
      [dropped, failure("check_violation")],
      "check_violation",
      2,
    ],
    [
      "a repeat that does not arrive leaves the doubt",
      write,
      key,
      [dropped, failure("unavailable")],
      "outcome_unknown",
      3,
    ],
    ["so does one that is turned away", write, key, [dropped, failure("rate_limited")], "outcome_unknown", 2],
    ["a silent read times out", read, { timeoutMs: 50 }, [silent], "timeout", 1],
    ["a silent write is in doubt", write, {}, [silent], "outcome_unknown", 1],
    ["a timeout ends the retries", read, { timeoutMs: 10 }, [dropped], "timeout", 1],
  ])("%s", async ([, runnable, options, replies, expected, requests]) => {
    const { db, sent } = stubbed(replies);
    expect(await outcome(db.run(runnable, options))).toBe(expected);
    expect(sent.map(({ request }) => request.idempotencyKey)).toEqual(Array(requests).fill(options.idempotencyKey));
  });

  test("the pauses grow", async () => {
    const times = [];
    const { db } = stubbed([dropped], { retries: 5, onRequest: () => times.push(Date.now()) });
    await outcome(db.run(read));
    const pauses = times.slice(1).map((time, index) => time - times[index]);
    expect(pauses.map((pause) => Math.floor(Math.log2(pause / 50)))).toEqual([0, 1, 2, 3, 4]);
  });
});

describe("aborting", () => {
  test("stops the fetch, and gives a read the signal's reason and a write outcome_unknown", async () => {
    const { db, sent } = stubbed([silent]);
    const controller = new AbortController();
    const both = [read, write].map((each) =>
      db.run(each, { signal: controller.signal }).catch((error) => error.code ?? error),
    );
    await vi.advanceTimersByTimeAsync(1);
    controller.abort("left");
    expect(await Promise.all(both)).toEqual(["left", "outcome_unknown"]);
    expect(sent.map(({ signal }) => signal.aborted)).toEqual([true, true]);
  });

  test("before a write has left means that it never does", async () => {
    const token = Promise.withResolvers();
    const { db, sent } = stubbed([success], { token: () => token.promise });
    expect(await outcome(db.run(write, { signal: AbortSignal.abort("early") }))).toBe("early");
    expect(await outcome(db.run(write, { timeoutMs: 10 }))).toBe("timeout");
    token.resolve("t");
    await vi.runAllTimersAsync();
    expect(sent).toEqual([]);
  });
});

describe("a refused token", () => {
  function session() {
    let refreshes = 0;
    const token = async ({ refresh }) => {
      if (refresh) await new Promise((resolve) => setTimeout(resolve, 5)).then(() => refreshes++);
      return `t${refreshes}`;
    };
    return { token };
  }
  const refused = failure("unauthenticated");
  const tokensOf = (sent) => sent.map(({ headers }) => headers.get("authorization")?.slice(7));

  test("is refreshed once for all the requests that had it, writes too", async () => {
    const { db, sent } = stubbed([refused, refused, success], session());
    expect(await outcome(Promise.all([db.run(read), db.run(write)]))).toEqual([0, 0]);
    expect(tokensOf(sent)).toEqual(["t0", "t0", "t1", "t1"]);
  });

  test("is not refreshed twice", async () => {
    const { db, sent } = stubbed([refused], session());
    expect(await outcome(db.run(read))).toBe("unauthenticated");
    expect(tokensOf(sent)).toEqual(["t0", "t1"]);
  });

  test.for([
    ["the same one", "t"],
    ["none", null],
  ])("is not replaced by %s", async ([, next]) => {
    const { db, sent } = stubbed([refused, success], { token: ({ refresh }) => (refresh ? next : "t") });
    expect(await outcome(db.run(read))).toBe("unauthenticated");
    expect(sent).toHaveLength(1);
  });
});

describe("mergeReads", () => {
  const sizesOf = (sent) => sent.map(({ request }) => request.steps.length);

  test("sends a tick's reads a hundred at a time, and gives each its own result", async () => {
    const { db, sent } = stubbed([success]);
    const merged = mergeReads(db);
    const results = await Promise.all(Array.from({ length: 150 }, () => merged.run(read)));
    expect(results).toEqual(Array.from({ length: 150 }, (_, index) => index % 100));
    expect(sizesOf(sent)).toEqual([100, 50]);
  });

  test("leaves out writes, cached reads and aborted reads", async () => {
    const { db, sent } = stubbed([success]);
    const merged = mergeReads(db);
    const controller = new AbortController();
    const all = [
      merged.run(write),
      merged.run(from(team)),
      merged.run(read, { signal: controller.signal }),
      merged.run(read),
      merged.run(read),
    ];
    controller.abort("left");
    expect(await Promise.all(all.map(outcome))).toEqual([0, 0, "left", 0, 1]);
    expect(sizesOf(sent)).toEqual([1, 1, 2]);
  });

  test("does not multiply requests to a gateway that is down", async () => {
    const { db, sent } = stubbed([dropped], { retries: 0 });
    const merged = mergeReads(db);
    expect(await Promise.all([merged.run(read), merged.run(read)].map(outcome))).toEqual([
      "unavailable",
      "unavailable",
    ]);
    expect(sizesOf(sent)).toEqual([2]);
  });
});
