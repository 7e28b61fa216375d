/** What must hold of the example before it is served or deployed. None of it needs a browser. */
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { parse } from "smol-toml";
import { beforeAll, describe, expect, test } from "vitest";
import { type Account, samplePeople } from "../../example/accounts.ts";
import { connect, tables } from "../../example/sqlite/db/client.ts";
import development from "../../example/worker.dev.ts";
import { from, insert, update } from "../../sdk/index.ts";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { jwtSecret, signToken } from "../support/gateway.ts";

const root = join(import.meta.dirname, "../..");
const read = (path: string): string => readFileSync(join(root, path), "utf8");
const wrangler = parse(read("wrangler.toml"));
const { default: deployed } = await import(join(root, `${wrangler.main}`));

describe("the development sign-in", () => {
  const env = { DATABASE_URL: "file:unused.db", JWT_SECRET: jwtSecret, QUERYGATE_DEV: "1" };
  const ask = (worker: typeof development, origin: string) => worker.fetch(new Request(`${origin}/dev/accounts`), env);

  test("gives a token for each sample account on this machine", async () => {
    const accounts: Account[] = await (await ask(development, "http://127.0.0.1:8787")).json();
    expect(accounts).toEqual(samplePeople.map((person) => ({ ...person, token: expect.stringMatching(/^ey/) })));
  });

  test("is not in the worker that wrangler.toml deploys, whatever its variables and host", async () => {
    expect(Object.keys(wrangler)).not.toContain("env");
    expect((await ask(deployed, "http://127.0.0.1:8787")).status).toBe(404);
    expect((await ask(deployed, "https://issues.example.com")).status).toBe(404);
  });

  test.for(["https://issues.example.com", "https://localhost.example.com"])(
    "answers no request for %s, even if its file is deployed by mistake",
    async (origin) => expect((await ask(development, origin)).status).toBe(404),
  );
});

test("both dialects give apps the same client", () => {
  expect(read("example/postgres/db/client.ts").replace('"postgres"', '"sqlite"')).toBe(
    read("example/sqlite/db/client.ts"),
  );
});

describe.for([
  ["sqlite", "libsql"],
  ["postgres", "neon"],
] as const)("on %s", ([dialect, engine]) => {
  let database: TestDatabase;
  beforeAll(async () => {
    const script = read(`example/${dialect}/migrations/0001_tracker.sql`) + read("example/sample-data.sql");
    database = await openDatabase(engine, script);
    return () => database.close();
  });

  test("the committed generated files pass generate --check", async () => {
    const command = ["cli/main.ts", "generate", "--check", `--config=example/${dialect}/querygate.toml`];
    const args = ["--conditions=querygate-source", ...command, `--url=${database.url}`];
    await expect(promisify(execFile)(process.execPath, args, { cwd: root })).resolves.toMatchObject({ stderr: "" });
  });

  test("someone outside a team may read its public issues, and write nothing to it", async () => {
    const env = { DATABASE_URL: dialect === "sqlite" ? database.url : database.driverUrl, JWT_SECRET: jwtSecret };
    const db = connect({
      url: "https://issues.example.com",
      token: await signToken({ sub: "designer" }),
      fetch: (url, init) => deployed.fetch(new Request(url, init), env),
    });
    const { comment, issue } = tables;
    const [ofPlatform, ofDocs] = [1, 2];
    const both = from(issue).where((i) => i.id.in([ofPlatform, ofDocs]));
    expect(await db.run(both.select((i) => i.id))).toEqual([ofDocs]);
    expect(await db.run(from(comment).count())).toBe(4);

    const retitle = update(issue).set({ title: "Mine" });
    expect(await db.run(retitle.where((i) => i.id.in([ofPlatform, ofDocs])))).toEqual({ count: 0 });
    const forbidden = { ok: false, error: { code: "forbidden" } };
    expect(await db.try(insert(issue).values({ teamId: 1, title: "Mine" }))).toMatchObject(forbidden);
    expect(await db.try(insert(comment).values({ issueId: ofDocs, body: "Mine" }))).toMatchObject(forbidden);
  });
});
