import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { text } from "node:stream/consumers";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { afterAll, describe, expect, test, vi } from "vitest";
import { defaultLimits as limits } from "../../worker/limits.ts";
import { listening } from "../drivers/stub-server.ts";
import { driverSource, startWorker } from "../support/workerd.ts";
import { ann, bob, clientOf, openNotebook, secret } from "./notebook.ts";
import {
  call,
  column,
  idIs,
  insert,
  nestedCalls,
  noteTitles,
  request,
  select,
  table,
  tagNames,
  value,
} from "./wire.ts";

/**
 * Local workerd does not enforce a Worker's 128 MB, but V8 ends the process when its heap passes a cap. This one leaves
 * 32 MB for the young generation and for buffers outside the heap.
 */
const heapMegabytes = Number(process.env.WORKER_HEAP_MB ?? 96);

const notebook = await openNotebook(
  process.env.WORKER_ENGINE === "neon" ? "neon" : "libsql",
  `CREATE TABLE page (id integer PRIMARY KEY, body text NOT NULL, document json);
   WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${limits.rows * 10})
   INSERT INTO page (id, body) SELECT i, CASE WHEN i <= ${limits.rows} THEN '${"x".repeat(800)}' ELSE '' END FROM n;`,
);

const source = `
  import { createGateway, definePolicy, jwt } from "querygate/worker";
  ${driverSource(notebook.database)}
  const policy = definePolicy(${JSON.stringify(notebook.catalog)}, {
    tables: {
      tag: { read: true, cache: { seconds: 600 } },
      note: { read: (note, user) => note.owner.eq(user.userId), cache: { seconds: 600 } },
      page: { read: true, insert: true },
    },
  });
  const auth = (env) => (request) => {
    const jwksUrl = request.headers.get("test-jwks-url");
    return jwt(jwksUrl ? { jwksUrl, issuer: "us", audience: null } : { secret: env.JWT_SECRET })(request);
  };
  export default createGateway({ policy, database, auth });`;

vi.stubEnv("MINIFLARE_WORKERD_V8_FLAGS", `--max-old-space-size=${heapMegabytes} --max-semi-space-size=4`);
const worker = await startWorker({ source }, { database: notebook.database, variables: { JWT_SECRET: secret } });
vi.unstubAllEnvs();
const { post, get } = clientOf((path, init) => fetch(worker.url + path, init));
afterAll(async () => {
  await worker.close();
  await notebook.database.close();
});

const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));
const tagsWhere = (where: unknown, ...values: unknown[]) => request(select("tag", "id", { where }), values);
const pages = (count: number, more: object) =>
  request(select("page", "id", { where: call("lte", column("id"), value(0)), ...more }), [count]);
let nextId = 1_000_000;
const addPages = (count: number, body: string) =>
  request(insert("page", ["id", "body"]), [times(count, () => [nextId++, body])]);
const anyTag = (as: number) => ({ op: "exists", query: { from: table("tag"), as } });

const joinedTags = (count: number, on: (as: number) => unknown) =>
  request(
    select("tag", "id", {
      joins: times(count, (i) => ({ kind: "inner", from: table("tag"), as: i + 1, on: on(i + 1) })),
    }),
  );
const first = (source: number) => ({ op: "column", source, name: 0 });
const countUp = (maxDepth: number) => {
  const base = { from: table("tag"), as: 1, where: call("eq", column("id", 1), value(0)), select: column("id", 1) };
  const step = { from: { op: "previous" }, as: 2, select: call("add", first(2), value(0)) };
  const from = { op: "recursive", base, step, maxDepth: value(1) };
  return request({ op: "select", from, as: 0, take: "count" }, [1, maxDepth]);
};

/** For each limit, a request that uses `share` of it, and what it answers just under the limit. */
const cases: [keyof typeof limits, (share: number) => unknown, (answer: never) => unknown, unknown][] = [
  ["depth", (share) => tagsWhere(nestedCalls(Math.floor(share * limits.depth)), 1), (ids) => ids, [1]],
  [
    "nodes",
    (share) => tagsWhere(call("or", ...times(Math.floor((share * limits.nodes) / 3), () => idIs(0))), 2),
    (ids) => ids,
    [2],
  ],
  [
    "tables",
    (share) => tagsWhere(call("and", ...times(Math.floor(share * limits.tables), (i) => anyTag(i + 1)))),
    (ids) => ids,
    [1, 2],
  ],
  [
    "steps",
    (share) => request(times(Math.floor(share * limits.steps), () => select("tag", "id"))),
    (ids) => ids,
    [1, 2],
  ],
  [
    "listLength",
    (share) =>
      tagsWhere(
        { op: "in", value: column("id"), list: value(0) },
        times(share * limits.listLength, (i) => i + 2),
      ),
    (ids) => ids,
    [2],
  ],
  ["listLength", (share) => addPages(share * limits.listLength, ""), (count) => count, [9900]],
  ["recursionDepth", (share) => countUp(share * limits.recursionDepth), (count) => count, 100],
  [
    "textGrowth",
    (share) =>
      request(select("tag", "id", { select: call("replace", column("name"), value(0), value(1)) }), [
        "o",
        "o".repeat(share * limits.textGrowth),
      ]),
    (names: string[]) => names.map((name) => name.length),
    [256, 256],
  ],
  [
    "looseJoins",
    (share) =>
      joinedTags(Math.ceil(share * limits.looseJoins), (as) => call("gte", column("id", as), column("id", as - 1))),
    (ids) => ids,
    [1, 1, 1, 2],
  ],
  [
    "crossJoins",
    (share) => joinedTags(Math.floor(share), (as) => call("isNotNull", column("id", as))),
    (ids) => ids,
    [1, 2],
  ],
  ["rows", (share) => pages(share * limits.rows, {}), (ids: number[]) => ids.length, 9900],
  [
    "responseBytes",
    (share) => pages(9900, { select: { op: "tuple", items: times(Math.ceil(share), () => column("body")) } }),
    (rows: string[][]) => rows.flat().join("").length,
    7_920_000,
  ],
];

describe.for(cases)("limits.%s", ([name, make, summarise, expected]) => {
  test("just under it works within a Worker's memory", async () => {
    const { error, value } = await post(make(0.99));
    expect(error).toBeUndefined();
    expect(summarise(value as never)).toEqual(expected);
  });

  test("ten times as much is refused, by name", async () => {
    const before = notebook.database.calls;
    const { error } = await post(make(10));
    expect(error.code).toBe(name === "rows" ? "too_many_rows" : "limit_exceeded");
    expect(error.message).toContain(`limits.${name}`);
    expect(notebook.database.calls - before).toBe(name === "rows" || name === "responseBytes" ? 1 : 0);
  });
});

describe("limits.bodyBytes", () => {
  test("just under it works within a Worker's memory", async () => {
    const body = JSON.stringify(addPages(1000, "é".repeat(2085)));
    expect(Buffer.byteLength(body) / limits.bodyBytes).toBeGreaterThan(0.99);
    expect((await post(body)).value).toEqual([1000]);
  });

  // The upload is left unfinished: workerd resets a connection with unread bytes, which could take the answer with it.
  test.for([
    ["ten times as much is refused by its declared length", { "content-length": limits.bodyBytes * 10 }, 0],
    ["a body of no declared length is refused at the first byte too many", {}, limits.bodyBytes + 1],
  ] as const)("%s", async ([, headers, bytes]) => {
    const upload = httpRequest(`${worker.url}/v1/query`, { method: "POST", headers, agent: false });
    upload.flushHeaders();
    upload.write(" ".repeat(bytes));
    const [response] = await once(upload, "response");
    expect([response.statusCode, await text(response)]).toEqual([413, expect.stringContaining("limits.bodyBytes")]);
    upload.destroy();
  });
});

describe("a body built to be costly to parse leaves the worker alive", () => {
  const filling = (item: (index: number) => string, bytes: number) =>
    times(Math.floor((limits.bodyBytes - 1000) / bytes), item).join(",");
  const withValue = (json: string) => `{"version":1,"steps":${JSON.stringify(tagNames.steps)},"values":[${json}]}`;
  const key = (index: number) => `"${index.toString(36).padStart(4, "_")}"`;
  const strayKeys = JSON.stringify(times(4900, () => ({ ...value(0), stray: 1 })));
  const deepAndWide = JSON.stringify(tagsWhere(nestedCalls(30))).replace(
    '"name":"eq","args":[',
    `$&${strayKeys.slice(1, -1)},`,
  );

  test.for<[string, () => string, number]>([
    ["empty lists", () => withValue(`[${filling(() => "[]", 3)}]`), 413],
    ["opening brackets", () => "[".repeat(limits.bodyBytes), 413],
    ["zeros for steps", () => `{"version":1,"values":[],"steps":[${filling(() => "0", 2)}]}`, 413],
    ["keys of the request", () => `{${filling((i) => `${key(i)}:0`, 9)}}`, 413],
    ["thousands of mistakes, deep down", () => deepAndWide, 400],
    ["fractions", () => withValue(`[null,${filling(() => "0.5", 4)}]`), 200],
    ["short texts", () => withValue(`[${filling(key, 7)}]`), 200],
    ["objects that each have their own keys", () => withValue(`[${filling((i) => `{${key(i)}:0,"a":0}`, 17)}]`), 200],
  ])("%s", async ([, make, status]) => {
    expect((await post(make())).status).toBe(status);
    expect((await post(tagNames)).value).toEqual(["home", "work"]);
  });
});

test("remembered plans do not keep their requests in memory", async () => {
  const padding = "x".repeat(limits.bodyBytes / 2);
  for (let as = 1; as <= 56; as++) expect((await post(tagsWhere(anyTag(as), padding))).status).toBe(200);
});

test("requests that all find the key set missing each get their answer, and later ones reuse the keys", async () => {
  const { privateKey, publicKey } = await generateKeyPair("ES256");
  const keySet = JSON.stringify({ keys: [await exportJWK(publicKey)] });
  let fetches = 0;
  const provider = createServer((_, response) => {
    fetches++;
    setTimeout(() => response.end(keySet), 50);
  });
  const headers = { "test-jwks-url": `http://127.0.0.1:${await listening(provider)}` };
  const titles = async () => {
    const token = new SignJWT({ ...bob, iss: "us" }).setProtectedHeader({ alg: "ES256" }).setExpirationTime("1h");
    return (await post(noteTitles, await token.sign(privateKey), headers)).value;
  };
  expect(await Promise.all(times(4, titles))).toEqual(times(4, () => ["bob only"]));
  const before = fetches;
  expect([await titles(), fetches]).toEqual([["bob only"], before]);
});

test("the Cache API shares what depends on nobody, and nothing else", async () => {
  const answers = async () => [
    (await get(tagNames, ann)).value,
    (await get(noteTitles, ann)).value,
    (await get(noteTitles, bob)).value,
  ];
  expect(await answers()).toEqual([["home", "work"], ["ann first", "ann second"], ["bob only"]]);
  await vi.waitFor(
    async () => {
      const before = notebook.database.calls;
      await get(tagNames);
      expect(notebook.database.calls).toBe(before);
    },
    { timeout: 20_000 },
  );
  await notebook.database.script(
    "UPDATE tag SET name = 'house' WHERE id = 1; UPDATE note SET title = 'bob again' WHERE id = 3",
  );
  expect(await answers()).toEqual([["home", "work"], ["ann first", "ann second"], ["bob again"]]);
});

test("the longest reply that is accepted, made of the smallest cells, fits in memory", async () => {
  const { error, value } = await post(pages(9900, { select: { op: "tuple", items: times(48, () => column("id")) } }));
  expect([error, value?.length, value?.at(-1)]).toEqual([undefined, 9900, times(48, () => 9900)]);
});
