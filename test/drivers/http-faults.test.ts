import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { neon as neonClient, neonConfig } from "@neondatabase/serverless";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { libsql } from "../../worker/drivers/libsql.ts";
import { neon } from "../../worker/drivers/neon.ts";
import { failureOf, reading, statement, writing } from "./statements.ts";
import { listening } from "./stub-server.ts";

const secret = "s3cret";
const neonAt = (port: number) =>
  neon({ url: `postgres://user:${secret}@127.0.0.1/app?http_endpoint=http://127.0.0.1:${port}/sql` });
const libsqlAt = (port: number) => libsql({ url: `http://127.0.0.1:${port}?authToken=${secret}` });
const write = [statement("DELETE FROM t")];

const stub = (listener: RequestListener) => listening(createServer(listener));
const answering = (status: number, body: unknown) =>
  stub((_, response) => response.writeHead(status).end(typeof body === "string" ? body : JSON.stringify(body)));

describe.for([
  { name: "neon", at: neonAt },
  { name: "libsql", at: libsqlAt },
])("$name", ({ at }) => {
  const failure = async (port: number, options = writing) => {
    const error = await failureOf(at(port).execute(write, options));
    expect(inspect(error, { depth: 9 })).not.toContain(secret);
    return error.failure;
  };

  test("a server that has stopped is unreachable", async () => {
    const server = createServer();
    const port = await listening(server);
    await once(server.close(), "close");
    expect(await failure(port)).toBe("unreachable");
  });

  test("a connection that drops before or during the reply is lost", async () => {
    expect(await failure(await stub((request) => request.socket.destroy()))).toBe("lost");
    const halfway: RequestListener = (request, response) => response.write('{"res', () => request.socket.destroy());
    expect(await failure(await stub(halfway))).toBe("lost");
  });

  test.for([
    [400, "lost"],
    [401, "unreachable"],
    [408, "lost"],
    [413, "over_limit"],
    [429, "unreachable"],
    [500, "lost"],
    [502, "lost"],
    [521, "unreachable"],
  ] as const)("status %i means %s", async ([status, expected]) => {
    expect(await failure(await answering(status, `<h1>no: postgres://user:${secret}@host/app</h1>`))).toBe(expected);
  });

  test.for(["", "<html>", "null", "[]", "{}", '{"results":[]}', '{"results":[null,null]}', '{"results":[{},{}]}'])(
    "the reply %j is lost",
    async (body) => expect(await failure(await answering(200, body))).toBe("lost"),
  );

  test("the signal ends a call that gets no answer", async () => {
    const controller = new AbortController();
    const port = await stub(() => controller.abort());
    expect(await failure(port, { ...writing, signal: controller.signal })).toBe("lost");
  });

  test("a read hangs up on a reply that never ends", async () => {
    const hungUp = Promise.withResolvers();
    const port = await stub((_, response) => {
      const more = () => response.write("x".repeat(65_536), (error) => error || setImmediate(more));
      response.on("close", hungUp.resolve);
      more();
    });
    expect(await failure(port, { ...reading, maxBytes: 100_000 })).toBe("reply_too_large");
    await hungUp.promise;
  });

  test("a compressed reply is measured as it expands, whatever length it declares", async () => {
    const body = gzipSync("x".repeat(1_000_000));
    const headers = { "content-encoding": "gzip", "content-length": body.length };
    const port = await stub((_, response) => response.writeHead(200, headers).end(body));
    expect(await failure(port, { ...reading, maxBytes: 100_000 })).toBe("reply_too_large");
  });

  test("a large page that is no result does not pass for a committed write", async () => {
    expect(await failure(await answering(200, "<p>".repeat(9000)), { ...writing, maxBytes: 1000 })).toBe("lost");
  });
});

test.for([
  [{ code: "23505", severity: "ERROR", message: "duplicate key" }, "refused"],
  [{ code: "08P01", severity: "ERROR", message: "cancelled" }, "lost"],
  [{ code: "57P01", severity: "FATAL", message: "terminating connection" }, "lost"],
  [{ code: "53300", severity: "FATAL", message: "too many connections" }, "unreachable"],
  [{ code: "", message: "password authentication failed for user 'user'" }, "unreachable"],
  [{ code: "", message: "connection closed" }, "lost"],
] as const)("Neon's error %j means %s", async ([body, expected]) => {
  expect((await failureOf(neonAt(await answering(400, body)).execute(write, writing))).failure).toBe(expected);
});

test("neon refuses cells that are not text", async () => {
  const result = { fields: [{ name: "c", dataTypeID: 25 }], rows: [[{}]] };
  const port = await answering(200, { results: [result, result] });
  expect((await failureOf(neonAt(port).execute(write, reading))).failure).toBe("lost");
});

test("libsql reads well-formed cells, and refuses others", async () => {
  const read = async (cell: unknown) => {
    const result = { cols: [{ name: "c" }], rows: [[cell]], affected_row_count: 0 };
    const responses = [{ type: "execute", result }, { type: "close" }];
    const port = await answering(200, { results: responses.map((response) => ({ type: "ok", response })) });
    return libsqlAt(port).execute(write, reading);
  };
  expect(await read({ type: "integer", value: "-7" })).toEqual([[[-7]]]);
  for (const cell of [
    null,
    { type: "integer", value: "" },
    { type: "text", value: {} },
    { type: "float", value: null },
  ]) {
    expect((await failureOf(read(cell))).failure).toBe("lost");
  }
});

test("neon does not follow a redirect with the connection string", async () => {
  const elsewhere = vi.fn<RequestListener>((_, response) => void response.end());
  const location = `http://127.0.0.1:${await stub(elsewhere)}/sql`;
  const port = await stub((_, response) => response.writeHead(307, { location }).end());
  await failureOf(neonAt(port).execute(write, writing));
  expect(elsewhere).not.toHaveBeenCalled();
});

describe("with fetch replaced", () => {
  const requested = () => {
    const urls: string[] = [];
    vi.stubGlobal("fetch", async (target: string | Request) => {
      urls.push(typeof target === "string" ? target : target.url);
      return new Response("", { status: 503 });
    });
    onTestFinished(() => void vi.unstubAllGlobals());
    return urls;
  };

  test("hosted URLs lead to the services' own endpoints", async () => {
    const urls = requested();
    await failureOf(neon({ url: "postgres://u:p@ep-1.region.neon.invalid/app" }).execute(write, writing));
    await failureOf(libsql({ url: "libsql://app.turso.invalid" }).execute(write, writing));
    await failureOf(libsql({ url: "https://turso.invalid/app?authToken=t" }).execute(write, writing));
    expect(urls).toEqual([
      "https://api.region.neon.invalid/sql",
      "https://app.turso.invalid/v2/pipeline",
      "https://turso.invalid/app/v2/pipeline",
    ]);
  });

  test("the app's own Neon calls keep their fetchFunction", async () => {
    const urls = requested();
    const theirs = vi.fn(async () => Response.json({ fields: [], rows: [] }));
    neonConfig.fetchFunction = theirs;
    onTestFinished(() => {
      neonConfig.fetchFunction = undefined;
    });
    const url = "postgres://u:p@ep-1.region.neon.invalid/app";
    await Promise.all([failureOf(neon({ url }).execute(write, writing)), neonClient(url).query("SELECT 1")]);
    await neonClient(url).query("SELECT 2");
    expect([urls.length, theirs.mock.calls.length]).toEqual([1, 2]);
  });

  test.for([
    undefined,
    "",
    `user:${secret}@host`,
    `postgres://user:${secret}@[/app`,
    `postgres://u:${secret}@127.0.0.1/app`,
  ])("the URL %j is refused without being quoted", async (url) => {
    const urls = requested();
    for (const driver of [neon, libsql]) {
      const error = await failureOf(driver({ url: url as string }).execute(write, writing));
      expect(error).toMatchObject({ failure: "unreachable", message: expect.stringContaining(`${driver.name}()`) });
      expect(inspect(error)).not.toContain(secret);
    }
    expect(urls).toEqual([]);
  });
});
