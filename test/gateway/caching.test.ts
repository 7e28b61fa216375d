import type { GatewayOptions } from "querygate/worker";
import { afterAll, afterEach, expect, onTestFinished, test, vi } from "vitest";
import { ann, bob, type Notebook, openNotebook, rules, type Untyped } from "./notebook.ts";
import { call, column, idIs, noteTitles, request, select, table, tagNames, value } from "./wire.ts";

const notebook = await openNotebook("libsql");
afterAll(() => notebook.database.close());
afterEach(() => {
  vi.useRealTimers();
  return notebook.reset();
});

const cached = { tag: { ...rules.tag, cache: { seconds: 60 } }, note: { ...rules.note, cache: { seconds: 10 } } };
const advance = (seconds: number) => vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + seconds * 1000 });
const rename = () => notebook.database.sql("UPDATE tag SET name = 'house' WHERE id = 1");

/** It keeps whatever it is given for ever, so everything that these tests show is the gateway's doing. */
function memoryCache() {
  const stored = new Map<string, Response>();
  const match = async (key: string) => stored.get(key)?.clone();
  return { stored, match, put: async (key: string, response: Response) => void stored.set(key, response) };
}

function serve(
  tableRules: object = cached,
  cache = memoryCache(),
  options: Partial<GatewayOptions> = {},
  on: Notebook = notebook,
) {
  return { ...on.serve({ policy: on.policy(tableRules), cache: () => cache, ...options }), cache };
}

test("an answer that depends on nobody is shared until its time is up, and no longer", async () => {
  const { get, post } = serve();
  advance(0);
  expect((await get(tagNames)).headers.get("cache-control")).toBe("public, max-age=60");
  await rename();
  advance(45);
  const before = notebook.database.calls;
  const hit = await get(tagNames, bob);
  expect([hit.value, hit.headers.get("cache-control")]).toEqual([["home", "work"], "private, max-age=15"]);
  expect(notebook.database.calls).toBe(before);
  expect((await post(tagNames)).value).toEqual(["house", "work"]);
  advance(15);
  expect((await get(tagNames)).value).toEqual(["house", "work"]);
});

test("different values and different result keys get different answers", async () => {
  const { get } = serve();
  const byId = (id: number, key: string) =>
    request(select("tag", "id", { where: idIs(0), select: { op: "object", fields: [[key, column("name")]] } }), [id]);
  expect((await get(byId(1, "first"))).value).toEqual([["home"]]);
  expect((await get(byId(2, "first"))).value).toEqual([["work"]]);
  expect((await get(byId(2, "second"))).text).toContain("second");
});

const notesOfTag = { from: table("note"), as: 1, where: call("eq", column("tagId", 1), column("id")) };
const noteCounts = request(select("tag", "id", { select: { op: "count", query: notesOfTag } }));
const masked = {
  tag: {
    read: true,
    cache: { seconds: 60 },
    columns: { name: (tag: Untyped, user: Untyped) => tag.id.eq(user.userId) },
  },
};
const members = { tag: { read: (_: Untyped, user: Untyped) => user.signedIn, cache: { seconds: 60 } } };

test.for([
  ["a row rule", cached, noteTitles, [["ann first", "ann second"], ["bob only"], []]],
  [
    "a row rule in a subquery",
    cached,
    noteCounts,
    [
      [1, 0],
      [0, 1],
      [0, 0],
    ],
  ],
  [
    "a masked column",
    masked,
    tagNames,
    [
      ["home", null],
      [null, "work"],
      [null, null],
    ],
  ],
  ["being signed in", members, tagNames, [["home", "work"], ["home", "work"], []]],
] as const)("one user's rows never reach another, where they depend on %s", async ([, tableRules, body, expected]) => {
  const { get, cache } = serve(tableRules);
  const answers = [await get(body, ann), await get(body, bob), await get(body)];
  expect(answers.map(({ value }) => value)).toEqual(expected);
  expect(answers.map(({ headers }) => headers.get("cache-control"))).toEqual(Array(3).fill("private, no-cache"));
  expect(cache.stored.size).toBe(0);
});

test("nothing is shared under row-level security, which the gateway cannot see into", async () => {
  const onPostgres = await openNotebook("postgres");
  onTestFinished(() => onPostgres.database.close());
  const { get, cache } = serve(cached, memoryCache(), { rowLevelSecurity: {} }, onPostgres);
  expect([(await get(tagNames, ann)).headers.get("cache-control"), cache.stored.size]).toEqual([
    "private, no-cache",
    0,
  ]);
});

test("a query is kept for the shortest time of its tables, and not at all unless each opted in", async () => {
  advance(0);
  const both = serve({ ...cached, note: { read: true, cache: { seconds: 10 } } });
  expect((await both.get(noteCounts)).headers.get("cache-control")).toBe("public, max-age=10");
  const one = serve({ ...cached, note: { read: true } });
  expect([(await one.get(noteCounts)).headers.get("cache-control"), one.cache.stored.size]).toEqual(["no-store", 0]);
});

test("a stricter policy does not serve what the last deployment cached", async () => {
  const { get, cache } = serve();
  await get(tagNames);
  const onlyTag = (id: number) => serve({ tag: { ...cached.tag, read: (tag: Untyped) => tag.id.eq(id) } }, cache);
  expect((await onlyTag(1).get(tagNames)).value).toEqual(["home"]);
  expect((await onlyTag(2).get(tagNames)).value).toEqual(["work"]);
  expect((await serve({ note: rules.note }, cache).get(tagNames)).error.code).toBe("unknown_name");
});

test("a cached answer is no way around a bad token or a rate limit", async () => {
  const { get, cache } = serve();
  await get(tagNames);
  expect([cache.stored.size, (await get(tagNames, "bad")).status]).toEqual([1, 401]);
  const limited = serve(cached, cache, { rateLimit: () => ({ limit: async () => ({ success: false }) }) });
  expect((await limited.get(tagNames)).status).toBe(429);
});

test("an ETag gives 304 while the answer is the same, and only to a caller whose answer it is", async () => {
  const { get } = serve();
  const etag = (await get(noteTitles, ann)).headers.get("etag");
  const ifChanged = { "if-none-match": `"other", W/${etag}` };
  expect(await get(noteTitles, ann, ifChanged)).toMatchObject({ status: 304, text: "" });
  expect((await get(noteTitles, bob, ifChanged)).value).toEqual(["bob only"]);
  await notebook.database.sql("DELETE FROM note WHERE id = 2");
  expect((await get(noteTitles, ann, ifChanged)).value).toEqual(["ann first"]);
});

test("errors, and anything in development, are not cached", async () => {
  const { get, cache } = serve();
  const missing = await get(
    request(select("tag", "name", { where: call("eq", column("id"), value(0)), take: "one" }), [9]),
  );
  expect([missing.status, missing.headers.get("cache-control")]).toEqual([404, "no-store"]);
  await serve(cached, cache, { development: true }).get(tagNames);
  expect(cache.stored.size).toBe(0);
});

test("a cache that fails costs only the caching", async () => {
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  const down = () => Promise.reject(new Error("down"));
  expect((await serve(cached, { ...memoryCache(), match: down, put: down }).get(tagNames)).value).toEqual([
    "home",
    "work",
  ]);
});
