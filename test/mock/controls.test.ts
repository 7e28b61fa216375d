/** What a test can arrange and observe, on the example's policy. */
import { setTimeout } from "node:timers/promises";
import type { HttpHandler } from "msw";
import { afterAll, afterEach, describe, expect, test, vi } from "vitest";
import { connect, tables } from "../../example/sqlite/db/client.ts";
import policy from "../../example/sqlite/policy.ts";
import { createMock } from "../../mock/index.ts";
import { from, GatewayError, insert, toRequest, transaction } from "../../sdk/index.ts";
import { intercept, url } from "./intercept.ts";
import { trackerSeed } from "./tracker-seed.ts";

const { issue, team } = tables;
const mock = await createMock({ policy, url: `${url}/`, seed: trackerSeed, limits: { steps: 3 } });
afterAll(intercept(mock));
afterEach(() => mock.reset());

const db = connect({ url });
const titles = from(issue)
  .orderBy((i) => i.id.asc())
  .select((i) => i.title);
const addIssue = insert(issue).values({ teamId: 2, title: "New" });
const stored = async () => (await mock.sql("SELECT title FROM issue")).length;

describe("callers", () => {
  test("the policy sees whoever is signed in, whatever token the app sends", async () => {
    const withToken = connect({ url, token: "from the real identity provider" });
    expect(await withToken.run(titles)).toEqual(["Public"]);
    mock.signIn({ sub: "member" });
    expect(await withToken.run(titles)).toEqual(["Public", "Private"]);
    mock.signOut();
    expect(await withToken.run(titles)).toEqual(["Public"]);
  });

  test("a token from tokenFor wins over signIn", async () => {
    mock.signIn({ sub: "member" });
    const outsider = connect({ url, token: mock.tokenFor({ sub: "outsider" }) });
    await expect(outsider.run(addIssue)).rejects.toMatchObject({ code: "forbidden" });
    expect(await db.run(addIssue)).toEqual({ count: 1 });
  });

  test("claims that the policy's schema refuses are unauthenticated", async () => {
    mock.signIn({ sub: 7 } as never);
    await expect(db.run(titles)).rejects.toMatchObject({ code: "unauthenticated" });
  });
});

describe("faults", () => {
  test("failNext fails one call, which the client does not retry", async () => {
    mock.failNext("unavailable");
    await expect(db.run(titles)).rejects.toMatchObject({ code: "unavailable" });
    expect(await db.run(titles)).toEqual(["Public"]);
    expect(mock.requests.map(({ status }) => status)).toEqual([503, 200]);
  });

  test("a failed write is not run", async () => {
    mock.signIn({ sub: "member" });
    mock.failNext("rate_limited", { message: "slow down", times: 2 });
    await expect(db.run(addIssue)).rejects.toMatchObject({ code: "rate_limited", message: "slow down" });
    await expect(db.run(addIssue)).rejects.toMatchObject({ code: "rate_limited" });
    expect(await stored()).toBe(2);
  });

  test("a write whose reply is lost is applied, and with an idempotency key only once", async () => {
    mock.signIn({ sub: "member" });
    mock.loseNextReply();
    await expect(db.run(addIssue)).rejects.toMatchObject({ code: "outcome_unknown" });
    expect(await stored()).toBe(3);
    mock.loseNextReply();
    await expect(db.run(addIssue, { idempotencyKey: "k" })).rejects.toMatchObject({ code: "already_applied" });
    expect(await stored()).toBe(4);
  });

  test("offline, fetch itself fails", async () => {
    mock.setOffline(true);
    await expect(fetch(`${url}/health`)).rejects.toThrow(TypeError);
    await expect(connect({ url, retries: 0 }).run(titles)).rejects.toMatchObject({ code: "unavailable" });
    expect(mock.requests).toMatchObject([{ status: undefined, sql: [] }]);
    mock.setOffline(false);
    expect(await db.run(titles)).toEqual(["Public"]);
  });

  test("latency delays a request, and an endless one holds it until it is lifted", async () => {
    mock.setLatency(60_000);
    await expect(db.run(titles, { timeoutMs: 20 })).rejects.toMatchObject({ code: "timeout" });
    mock.setLatency(1);
    expect(await db.run(titles)).toEqual(["Public"]);

    mock.setLatency(Number.POSITIVE_INFINITY);
    const held = db.run(titles);
    expect(await Promise.race([held, setTimeout(50, "waiting")])).toBe("waiting");
    mock.setLatency(0);
    expect(await held).toEqual(["Public"]);
  });

  test("a write that is still on its way at a reset does not reach the next test", async () => {
    mock.signIn({ sub: "member" });
    mock.setLatency(Number.POSITIVE_INFINITY);
    const arrived = vi.spyOn(mock.handlers[0] as HttpHandler, "run");
    const late = db.try(addIssue);
    await vi.waitFor(() => expect(arrived).toHaveBeenCalled());
    await setTimeout(20);
    await mock.reset();
    expect(await late).toMatchObject({ ok: false });
    expect(await stored()).toBe(2);
    expect(mock.requests).toEqual([]);
  });

  test("a reset forgets everything that was arranged", async () => {
    mock.signIn({ sub: "member" });
    mock.failNext("internal");
    mock.setOffline(true);
    mock.setLatency(Number.POSITIVE_INFINITY);
    mock.answer(titles, []);
    await mock.reset();
    expect(await db.run(titles)).toEqual(["Public"]);
  });

  test("a mistaken argument is refused", () => {
    expect(() => mock.failNext("offline" as never)).toThrow('"offline" is not an error code');
    expect(() => mock.failNext("timeout", { times: 0 })).toThrow("times must be");
    expect(() => mock.setLatency(Number.NaN)).toThrow("milliseconds");
    expect(() => mock.answer(titles, undefined as never)).toThrow("undefined is not a result");
    const twoSteps = transaction((tx) => [tx.add(titles), tx.add(titles)]);
    expect(() => mock.answer(twoSteps, [[], []])).toThrow("not a transaction");
  });
});

describe("canned answers", () => {
  const byId = (id: number) => titles.where((i) => i.id.eq(id));

  test("one applies to that query with those values, alone or in a batch", async () => {
    mock.answer(byId(5), ["Canned"]);
    expect(await db.run(byId(5))).toEqual(["Canned"]);
    expect(mock.requests[0]?.sql).toEqual([]);
    expect(await db.batch([byId(1), byId(5), byId(6)])).toEqual([["Public"], ["Canned"], []]);
  });

  test("every kind of value arrives as it was given", async () => {
    const row = {
      big: 2n ** 60n,
      bytes: new Uint8Array([0, 255]),
      at: new Date(86_400_001),
      odd: [Number.NaN, Number.NEGATIVE_INFINITY, 0.1, null, false, "NaN"],
      nested: { list: [[], {}] },
    };
    mock.answer(titles, [row] as never);
    expect(await db.run(titles)).toEqual([row]);
  });

  test("a write's answer and a page's stand in for theirs", async () => {
    mock.answer(addIssue, { count: 1 });
    mock.answer(titles.page({ size: 1 }), { rows: ["Canned"], next: "more" });
    expect(await db.run(addIssue)).toEqual({ count: 1 });
    expect(await db.run(titles.page({ size: 1 }))).toEqual({ rows: ["Canned"], next: "more" });
    expect(await stored()).toBe(2);
  });

  test("an error fails only its query", async () => {
    mock.answer(titles, new GatewayError("timeout", "too slow"));
    await expect(db.run(titles)).rejects.toMatchObject({ code: "timeout", message: "too slow" });
    expect(await db.run(from(team).count())).toBe(1);
  });
});

describe("the gateway", () => {
  test("the log holds each request, its caller, its outcome and its SQL", async () => {
    await db.try(addIssue);
    mock.signIn({ sub: "member" });
    await db.run(titles);
    expect(mock.requests).toMatchObject([
      { method: "POST", claims: null, error: expect.stringMatching(/forbidden|unauthenticated/) },
      { claims: { sub: "member" }, status: 200, error: undefined, sql: [expect.stringContaining('"issue"')] },
    ]);
    expect(mock.requests[1]?.request).toEqual(toRequest(titles));
  });

  test("it answers GET, its other routes and malformed requests as a worker does", async () => {
    const asGet = await fetch(`${url}/v1/query?q=${encodeURIComponent(JSON.stringify(toRequest(titles)))}`);
    expect((await asGet.json()).results[0].value).toEqual(["Public"]);
    expect(await (await fetch(`${url}/health`)).json()).toEqual({ status: "ok" });
    expect(await (await fetch(`${url}/v1/openapi.json`)).json()).toHaveProperty("openapi");
    expect((await fetch(`${url}/v1/query`, { method: "POST", body: "{" })).status).toBe(400);
    expect(mock.requests).toMatchObject([{ method: "GET" }, { request: undefined, error: "invalid_request" }]);
  });

  test("it takes the worker's options", async () => {
    await expect(db.batch([titles, titles, titles, titles])).rejects.toMatchObject({ code: "limit_exceeded" });
  });
});
