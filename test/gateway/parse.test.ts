import { afterAll, describe, expect, test } from "vitest";
import { openNotebook, read } from "./notebook.ts";
import { call, column, nestedCalls, request, select, table, tagNames, value } from "./wire.ts";

const notebook = await openNotebook("libsql");
const { app, post } = notebook.serve();
afterAll(() => notebook.database.close());

const where = (expression: unknown, values: unknown[] = [1]) =>
  request(select("tag", "name", { where: expression }), values);
const steps = JSON.stringify(tagNames.steps);

describe("a bad request is refused without calling the database", () => {
  const invalid = (message: string | RegExp, path?: string) => ({
    status: 400,
    code: "invalid_request",
    message,
    path,
  });
  const unknown = (message: RegExp, path: string) => ({ status: 400, code: "unknown_name", message, path });

  test.for<[string, unknown, { status: number; code: string; message: string | RegExp; path?: string | undefined }]>([
    ["an empty body", "", invalid("not valid JSON")],
    ["JSON cut short", `{"version":1,"steps":${steps}`, invalid("not valid JSON")],
    [
      "malformed JSON in a step",
      '{"version":1,"values":[],"steps":[{"op" 1}]}',
      invalid(/not valid JSON.*position 40/),
    ],
    ["a sign before the steps", `{"version":1,"values":[],"steps":-${steps}}`, invalid("not valid JSON")],
    ["a list for a request", [], invalid("expected an object, found a list")],
    ["a later version", { ...tagNames, version: 2, novelty: 1 }, invalid(/speaks version 1 .* gives 2/, "version")],
    ["no version", { steps: tagNames.steps, values: [] }, invalid(/gives nothing/, "version")],
    ["no steps", { version: 1, values: [] }, invalid(/found nothing/, "steps")],
    ["steps that are not a list", { ...tagNames, steps: true }, invalid("expected a list, found true", "steps")],
    ["zero steps", request([]), invalid("at least 1", "steps")],
    ["values that are not a list", { ...tagNames, values: {} }, invalid("expected a list, found an object", "values")],
    ["an unknown key", { ...tagNames, sql: "SELECT 1" }, invalid('unknown key "sql"')],
    ["__proto__ as a key", `{"version":1,"steps":${steps},"values":[],"__proto__":{}}`, invalid('key "__proto__"')],
    [
      "an unknown key deep down",
      where(call("not", { ...value(0), raw: 1 })),
      invalid('key "raw"', "steps[0].where.args[0]"),
    ],
    ["an unknown op", where({ op: "sql" }), invalid(/expected one of "column", .* found "sql"/, "steps[0].where.op")],
    ["a negative index", where(value(-1)), invalid("at least 0", "steps[0].where.index")],
    ["a fractional index", where(value(0.5)), invalid("a whole number, found 0.5", "steps[0].where.index")],
    [
      "a name of the wrong type",
      where({ ...column("id"), name: true }),
      invalid("a string or a number", "steps[0].where.name"),
    ],
    [
      "half a page",
      request(select("tag", "id", { take: { size: value(0) } })),
      invalid("found nothing", "steps[0].take.after"),
    ],
    ["a misspelt column", where(column("nmae")), unknown(/tag has no column "nmae".*"name"/, "steps[0].where")],
    ["an unknown table", request(select("missing", "id")), unknown(/"missing"/, "steps[0].from")],
    ["an unexposed table", request(select("vault", "id")), unknown(/"vault"/, "steps[0].from")],
  ])("%s", async ([, body, { status, code, message, path }]) => {
    const before = notebook.database.calls;
    const { error, ...answer } = await post(body);
    expect(error.message).toMatch(message);
    expect([answer.status, error.code, error.path]).toEqual([status, code, path]);
    expect(error.step).toBe(path?.startsWith("steps[0]") ? 0 : undefined);
    expect(notebook.database.calls).toBe(before);
  });

  test("an unexposed table and a missing one cannot be told apart", async () => {
    const [hidden, missing] = [await post(request(select("vault", "id"))), await post(request(select("vaulz", "id")))];
    expect(hidden.text).toBe(missing.text.replace("vaulz", "vault"));
  });

  test("bytes that are not UTF-8", async () => {
    const body = Buffer.from(JSON.stringify(where(call("eq", column("name"), value(0)), ["café"])), "latin1");
    expect((await read(app.request("/v1/query", { method: "POST", body }))).error.message).toContain("not UTF-8");
  });

  test.for(["", "?q=%E9"])("a GET with the query string %j", async (search) => {
    expect((await read(app.request(`/v1/query${search}`))).error.message).toContain("q parameter");
  });

  test("a message quotes only a glimpse of a long key", async () => {
    expect((await post({ ...tagNames, ["k".repeat(100_000)]: 1 })).text.length).toBeLessThan(200);
  });
});

test.for([
  ["with spaces and lines", JSON.stringify(tagNames, null, 2)],
  ["with its keys in another order", `{"values":["steps"],"steps":${steps},"version":1}`],
  ["with an escape in a key", `{"version":1,"\\u0073teps":${steps},"values":[]}`],
  ["with a key given twice", `{"version":1,"steps":[0],"steps":${steps},"values":[]}`],
  ["with brackets and quotes in a text", JSON.stringify({ ...tagNames, values: [`\\"steps":${"[".repeat(999)}\\`] })],
  ["with steps inside a value", JSON.stringify({ ...tagNames, values: [{ steps: [1] }] })],
  ["after a byte-order mark", `\uFEFF${JSON.stringify(tagNames)}`],
])("a request is understood %s", async ([, text]) => {
  expect((await post(text)).value).toEqual(["home", "work"]);
});

describe("depth", () => {
  const nestedLists = (depth: number) => `${"[".repeat(depth)}${"]".repeat(depth)}`;
  const tooDeep = (path: string) => ({
    code: "limit_exceeded",
    message: expect.stringContaining("limits.depth is 32"),
    path,
  });

  test("counts levels of the query, not of its JSON", async () => {
    expect((await post(where(nestedCalls(32)))).value).toEqual(["work"]);
    expect((await post(where(nestedCalls(33)))).error).toMatchObject(tooDeep("steps[0]"));
  });

  test("counts a subquery as one level", async () => {
    const shallow = notebook.serve({ limits: { depth: 3 } });
    const exists = (depth: number): unknown =>
      depth === 0 ? undefined : { op: "exists", query: { from: table("tag"), as: depth, where: exists(depth - 1) } };
    expect((await shallow.post(where(exists(3)))).status).toBe(200);
    expect((await shallow.post(where(exists(4)))).error.code).toBe("limit_exceeded");
  });

  test("does not count a long flat or", async () => {
    const conditions = Array.from({ length: 1000 }, (_, index) => call("eq", column("id"), value(index)));
    const ids = conditions.map((_, index) => index + 2);
    expect((await post(where(call("or", ...conditions), ids))).value).toEqual(["work"]);
  });

  test("is counted apart for each value", async () => {
    const withValue = (depth: number) => `{"version":1,"steps":${steps},"values":[[1,2],${nestedLists(depth)}]}`;
    expect((await post(withValue(32))).status).toBe(200);
    expect((await post(withValue(33))).error).toMatchObject(tooDeep("values[1]"));
  });

  test("is refused long before the stack would overflow", async () => {
    const { error } = await post(`{"version":1,"values":[],"steps":[{},${nestedLists(1_000_000)}]}`);
    expect(error).toMatchObject(tooDeep("steps[1]"));
  });
});

test.for(["steps", "\\u0073teps"])(
  "a wide list under the key %s is refused before its items are checked",
  async (key) => {
    const { error } = await post(`{"version":1,"values":[],"${key}":[{"joins":[${"0,".repeat(100_000)}0]}]}`);
    expect(error.message).toContain("limits.nodes");
  },
);

describe("size", () => {
  const small = notebook.serve({ limits: { bodyBytes: 1000 } });
  const send = (body: BodyInit, headers = {}) =>
    read(small.app.request("/v1/query", { method: "POST", body, headers, duplex: "half" } as RequestInit));

  test("is counted in bytes, to the byte", async () => {
    const padded = (bytes: number) => {
      const text = JSON.stringify({ ...tagNames, values: ["é".repeat(100)] });
      return text.padEnd(bytes - 100);
    };
    expect((await send(padded(1000))).status).toBe(200);
    expect((await send(padded(1001))).error.message).toContain("limits.bodyBytes is 1000");
    expect((await send(padded(1001), { "content-length": "10" })).status).toBe(413);
  });

  test("stops an endless body as it streams", async () => {
    let sent = 0;
    const endless = new ReadableStream({
      pull(controller) {
        sent += 100;
        controller.enqueue(new Uint8Array(100).fill(0x20));
      },
    });
    expect((await send(endless)).status).toBe(413);
    expect(sent).toBeLessThan(1500);
  });

  test("a character that is split between chunks is kept", async () => {
    const body = request(select("tag", "id", { select: call("concat", column("name"), value(0)) }), ["😀"]);
    const chunks = Array.from(Buffer.from(JSON.stringify(body)), (byte) => Uint8Array.of(byte));
    expect((await send(ReadableStream.from(chunks))).value).toEqual(["home😀", "work😀"]);
  });

  test("a body that breaks off is the client's error", async () => {
    const broken = new ReadableStream({ pull: (controller) => controller.error(new Error("reset")) });
    expect((await send(broken)).error.code).toBe("invalid_request");
  });
});
