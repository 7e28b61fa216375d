import { Hono } from "hono";
import { afterAll, afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { ann, bob, openNotebook, read, type Untyped } from "./notebook.ts";
import { addTag, call, column, idIs, noteTitles, request, select, tagNames, value } from "./wire.ts";

const notebook = await openNotebook("libsql");
const { app, post, get } = notebook.serve();
afterAll(() => notebook.database.close());
afterEach(() => notebook.reset());

function captured(method: "log" | "error") {
  const spy = vi.spyOn(console, method).mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map((parts) => parts.join(" ")).join("\n");
}

describe("routes", () => {
  test("a read gives the same rows by POST and by GET", async () => {
    const names = await notebook.stored("tag", "name");
    expect(JSON.parse((await post(tagNames)).text)).toEqual({ results: [{ shape: { list: "text" }, value: names }] });
    expect((await get(tagNames)).value).toEqual(names);
  });

  test("a GET keeps every character of a value, however its client encodes a space", async () => {
    const body = request(select("tag", "id", { select: call("concat", column("name"), value(0)) }), [" +&=%é😀"]);
    const byForm = await read(app.request(`/v1/query?${new URLSearchParams({ x: "1", q: JSON.stringify(body) })}`));
    expect(byForm.value).toEqual(["home +&=%é😀", "work +&=%é😀"]);
    expect((await get(body)).value).toEqual(byForm.value);
  });

  test("a GET never writes, even once its plan is known from a POST", async () => {
    expect((await post(addTag(3, "posted"))).status).toBe(200);
    expect((await get(addTag(4, "fetched"))).error).toMatchObject({
      code: "invalid_request",
      message: expect.stringContaining("by POST"),
    });
    expect(await notebook.stored("tag", "name")).toEqual(["home", "work", "posted"]);
  });

  test("health and the OpenAPI document need neither a token nor the database", async () => {
    const before = notebook.database.calls;
    expect(await (await app.request("/health")).json()).toEqual({ status: "ok" });
    const document = await (await app.request("/v1/openapi.json")).text();
    expect(Object.keys(JSON.parse(document).paths)).toContain("/v1/query");
    expect(document).toContain("tagId");
    expect(document).not.toMatch(/vault|internalCode/i);
    expect(notebook.database.calls).toBe(before);
  });

  test("another path or method gets the error format", async () => {
    expect(await read(app.request("/v2/query"))).toMatchObject({ status: 404, error: { code: "not_found" } });
    const put = await read(app.request("/v1/query", { method: "PUT" }));
    expect([put.status, put.error.code, put.headers.get("allow")]).toEqual([405, "invalid_request", "GET, HEAD, POST"]);
  });

  test("mounted in a larger app, it answers under its prefix and leaves the other routes alone", async () => {
    const outer = new Hono().route("/data", notebook.serve({ cors: { origin: "*" } }).app);
    outer.get("/data/other", (c) => c.text("mine"));
    const send = (body: string) => read(outer.request("/data/v1/query", { method: "POST", body }));
    expect((await send(JSON.stringify(tagNames))).value).toEqual(["home", "work"]);
    expect((await send("{")).error.code).toBe("invalid_request");
    const other = await outer.request("/data/other");
    expect([await other.text(), other.headers.get("access-control-allow-origin")]).toEqual(["mine", null]);
  });
});

describe("cross-origin calls", () => {
  const origin = "https://app.example.com";
  const allowed = (headers: Headers) => headers.get("access-control-allow-origin");

  test("are not allowed by default", async () => {
    expect(allowed((await post(tagNames, undefined, { origin })).headers)).toBeNull();
  });

  test("a listed origin may send a token and read replies and errors; another may not", async () => {
    const open = notebook.serve({ cors: { origin: [origin] } });
    const headers = { origin, "access-control-request-headers": "authorization" };
    const preflight = await open.app.request("/v1/query", { method: "OPTIONS", headers });
    expect([preflight.status, allowed(preflight.headers)]).toEqual([204, origin]);
    expect(preflight.headers.get("access-control-allow-headers")).toBe("authorization");
    expect(allowed((await open.post(tagNames, ann, { origin })).headers)).toBe(origin);
    expect(allowed((await open.post(tagNames, "bad", { origin })).headers)).toBe(origin);
    expect(allowed((await open.post(tagNames, ann, { origin: "https://other.example.com" })).headers)).toBeNull();
  });

  test("the origins can come from the environment", async () => {
    const open = notebook.serve({ cors: { origin: (asking, env) => asking === env.APP } }, { APP: origin });
    expect(allowed((await open.get(tagNames, undefined, { origin })).headers)).toBe(origin);
    expect(allowed((await open.get(tagNames, undefined, { origin: `${origin}.test` })).headers)).toBeNull();
  });

  test("a form on another site cannot write", async () => {
    const answer = await post(addTag(3, "forged"), undefined, { origin, "content-type": "text/plain" });
    expect(answer.error.message).toContain("Content-Type: application/json");
    expect(await notebook.stored("tag", "id")).toEqual([1, 2]);
  });
});

describe("options", () => {
  test.for<[Untyped, RegExp]>([
    [{ limits: { dept: 3 } }, /limits\.dept is not a limit/],
    [{ limits: { rows: Number.NaN } }, /limits\.rows must be a whole number/],
    [{ limits: { timeoutMs: 2 ** 31 } }, /limits\.timeoutMs must be/],
    [{ cors: { origin: "*", credentials: true } }, /needs named origins/],
    [{ rowLevelSecurity: {} }, /needs a Postgres database/],
    [{ idempotencySeconds: 0 }, /idempotencySeconds/],
  ])("%j fails at start-up", ([options, message]) => {
    expect(() => notebook.serve(options)).toThrow(message);
  });

  test("a driver for the other dialect is never called", async () => {
    const execute = vi.fn();
    const { error } = await notebook.serve({ database: () => ({ dialect: "postgres", execute }) }).post(tagNames);
    expect(error).toMatchObject({ code: "misconfigured", message: expect.stringContaining("generated from sqlite") });
    expect(execute).not.toHaveBeenCalled();
  });
});

describe("rate limits", () => {
  test("count each user by name and strangers by address, before the database is called", async () => {
    const counts = new Map<string, number>();
    const limit = async ({ key }: { key: string }) => {
      counts.set(key, (counts.get(key) ?? 0) + 1);
      return { success: counts.get(key) === 1 };
    };
    const limited = notebook.serve({ rateLimit: () => ({ limit }) });
    const from = (address: string, who?: object) => limited.post(tagNames, who, { "cf-connecting-ip": address });
    const before = notebook.database.calls;
    const firsts = [await from("a", ann), await from("a", bob), await from("a"), await from("b")];
    expect(firsts.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
    const refused = await from("c", { ...ann, jti: "a new token" });
    expect([refused.status, refused.error.code, refused.headers.get("retry-after")]).toEqual([
      429,
      "rate_limited",
      "10",
    ]);
    expect((await from("b")).status).toBe(429);
    expect(notebook.database.calls - before).toBe(4);
  });

  test("null exempts a caller, but a missing binding lets nothing through", async () => {
    expect((await notebook.serve({ rateLimit: () => null }).post(tagNames)).status).toBe(200);
    const unbound = notebook.serve({ rateLimit: (env: Untyped) => env.RATE_LIMITER });
    expect((await unbound.post(tagNames)).error.code).toBe("misconfigured");
  });

  test("a limiter that fails lets nothing through", async () => {
    const limited = notebook.serve({ rateLimit: () => ({ limit: () => Promise.reject(new Error("down")) }) });
    expect((await limited.post(tagNames)).error.code).toBe("unavailable");
  });
});

describe("logging", () => {
  const byName = request(select("tag", "id", { where: call("eq", column("name"), value(0)) }), ["private words"]);

  test("onQuery hears the request id, SQL and timings, and no values", async () => {
    const { post, events } = notebook.serve();
    const [first, second] = [await post(byName), await post("{")];
    expect(events.map(({ requestId }) => requestId)).toEqual([first, second].map((a) => a.headers.get("x-request-id")));
    expect(events[0]?.requestId).not.toBe(events[1]?.requestId);
    expect(events[0]).toMatchObject({
      status: 200,
      attempts: 1,
      statements: [{ sql: expect.stringContaining("tag") }],
    });
    expect(Object.keys(events[0]?.timings ?? {})).toEqual(["authenticate", "parse", "plan", "execute", "encode"]);
    expect(JSON.stringify(events)).not.toContain("private words");
    expect(events[1]).toMatchObject({ status: 400, statements: [], error: { code: "invalid_request" } });
  });

  test("logValues adds the values", async () => {
    const { post, events } = notebook.serve({ logValues: true });
    await post(byName);
    expect(events[0]?.statements[0]?.parameters).toContain("private words");
  });

  test.for([
    () => Promise.reject(new Error("broken hook")),
    () => {
      throw new Error("broken hook");
    },
  ])("a hook that fails is logged and changes no reply", async (onQuery) => {
    const errors = captured("error");
    expect((await notebook.serve({ onQuery }).post(addTag(3, "kept"))).status).toBe(200);
    await vi.waitFor(() => expect(errors()).toContain("broken hook"));
  });

  test("without a hook, a fault is logged with its request id and the client hears no detail", async () => {
    const errors = captured("error");
    const database = () => {
      throw new Error("detail\nforged line");
    };
    const { text, headers } = await notebook.serve({ onQuery: undefined, database }).post(tagNames);
    expect(text).not.toContain("detail");
    expect(errors()).toContain(`${headers.get("x-request-id")}: misconfigured`);
    expect(errors()).toContain("detail forged line");
  });
});

describe("development mode", () => {
  const debug = { "querygate-debug": "1" };
  const init = { method: "POST", body: JSON.stringify(tagNames), headers: debug };

  test("adds Server-Timing, and the SQL for a client that asks", async () => {
    const { post } = notebook.serve({ development: true });
    const plain = await post(noteTitles, ann);
    expect(plain.headers.get("server-timing")).toMatch(/^authenticate;dur=[\d.]+, parse;.*, total;dur=[\d.]+$/);
    expect(plain.text).not.toContain("SELECT");
    const asked = await post(noteTitles, ann, debug);
    expect(asked.value).toEqual(plain.value);
    expect(JSON.parse(asked.text).debug.statements[0].sql).toContain("SELECT");
  });

  test("under the dev command, each query is printed", async () => {
    const printed = captured("log");
    expect((await read(app.request("http://127.0.0.1:8787/v1/query", init, { QUERYGATE_DEV: "1" }))).text).toContain(
      "SELECT",
    );
    expect(printed()).toMatch(/^200 in [\d.]+ ms\n {2}SELECT/);
  });

  test.for([
    ["by default", "http://localhost", {}, undefined],
    [
      "on a public host, with the variable deployed by mistake",
      "https://api.example.com",
      { QUERYGATE_DEV: "1" },
      undefined,
    ],
    ["when it is turned off", "http://localhost", { QUERYGATE_DEV: "1" }, false],
  ] as const)("shows nothing %s", async ([, host, env, development]) => {
    const answer = await read(notebook.serve({ development }).app.request(`${host}/v1/query`, init, env));
    expect(Object.keys(JSON.parse(answer.text))).toEqual(["results"]);
    expect(answer.headers.has("server-timing")).toBe(false);
  });
});

describe("a shape that was seen before", () => {
  const byId = (id: unknown, more = {}) => request(select("note", "title", { where: idIs(0) }), [id], more);

  test("answers for the new caller and the new values", async () => {
    const answers = [await post(byId(1), ann), await post(byId(1), bob), await post(byId(3), bob), await post(byId(1))];
    expect(answers.map(({ value }) => value)).toEqual([["ann first"], [], ["bob only"], []]);
  });

  test("gets exactly the answer that a new gateway gives, whatever else is wrong with the request", async () => {
    const inList = (list: unknown) =>
      request(select("note", "title", { where: { op: "in", value: column("id"), list: value(0) } }), [list]);
    const halved = (by: unknown) =>
      request(select("note", "id", { select: call("div", column("id"), value(0)) }), [by]);
    const limits = { listLength: 3, depth: 3 };
    const warm = notebook.serve({ limits });
    for (const body of [byId(1), inList([1]), halved(2)]) expect((await warm.post(body, ann)).status).toBe(200);
    for (const body of [
      ...["text", null, 1.5, [[[[1]]]], { $bigint: "x" }].map((id) => byId(id)),
      ...[
        { version: 2 },
        { extra: 1 },
        { values: [] },
        { values: {} },
        { isolation: "none" },
        { isolation: "read committed" },
        { idempotencyKey: "" },
      ].map((more) => byId(1, more)),
      ...[[], [1, 2], [1, 2, 3, 4], ["a"], 1].map(inList),
      ...[0.5, 2, "2.0", { $bigint: "2" }].map(halved),
    ]) {
      expect((await warm.post(body, ann)).text).toBe((await notebook.serve({ limits }).post(body, ann)).text);
    }
  });
});
