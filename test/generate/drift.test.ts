import { serve } from "@hono/node-server";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { watch } from "../../cli/generate/watch.ts";
import { from, insert } from "../../sdk/index.ts";
import { type EngineName, openDatabase } from "../support/databases.ts";
import { createProject, dialects } from "./project.ts";

const policyWith = (rules: string) => `
import { definePolicy } from "querygate/worker";
import { schema } from "./db/schema.ts";
export default definePolicy(schema, { tables: { song: ${rules} } });`;

async function setUp(engine: EngineName, files: Record<string, string> = {}) {
  const database = await openDatabase(
    engine,
    "CREATE TABLE song (id int PRIMARY KEY, name text NOT NULL, plays int); CREATE TABLE secret (x int); INSERT INTO song VALUES (1, 'Blue', 3)",
  );
  onTestFinished(database.close);
  const project = createProject({
    "querygate.toml": `url = "${database.url}"\npolicy = "policy.ts"`,
    "policy.ts": policyWith("{ read: true, insert: true }"),
    ...files,
  });
  return { database, project };
}

async function listen(fetch: (request: Request) => Response | Promise<Response>) {
  const port = await new Promise<number>((resolve) => {
    const server = serve({ fetch, hostname: "127.0.0.1", port: 0, overrideGlobalObjects: false }, (info) =>
      resolve(info.port),
    );
    onTestFinished(() => void server.close());
  });
  return `http://127.0.0.1:${port}`;
}

describe.for(dialects)("on $dialect", ({ name: engine }) => {
  test("after a migration renames a column, --check names it and the old query stops compiling", async () => {
    const { project } = await setUp(engine, {
      "app.ts":
        'import { from } from "querygate";\nimport { tables } from "./db/client.ts";\nfrom(tables.song).select((s) => s.name);',
    });
    expect((await project.cli("generate")).code).toBe(0);
    expect((await project.cli("generate", "--check")).code).toBe(0);
    expect(await project.typeErrors("typescript7", ["app.ts"])).toBe("");
    const before = project.text("db/schema.ts");

    project.write({ "migrations/0001_title.sql": "ALTER TABLE song RENAME COLUMN name TO title;" });
    expect((await project.cli("migrate", "up")).code).toBe(0);
    const check = await project.cli("generate", "--check");
    expect(check.code).toBe(1);
    expect(check.output).toContain(
      "db/schema.ts is out of date:\n  column song.name was removed\n  column song.title was added\n",
    );
    expect(project.text("db/schema.ts")).toBe(before);

    await project.cli("generate");
    expect((await project.cli("generate", "--check")).code).toBe(0);
    expect(await project.typeErrors("typescript7", ["app.ts"])).toMatch(
      /^app\.ts\(3,\d+\).*Property 'name' does not exist/,
    );
  });

  test("last month's app outlives additions, and is told which column is gone", async () => {
    const { project, database } = await setUp(engine);
    await project.cli("generate");
    const { connect, tables } = await project.load("db/client.ts");
    async function deploy(change: string) {
      await database.script(change);
      await project.cli("generate");
      return connect(await project.gateway("policy.ts", database));
    }

    const grown = await deploy(
      `ALTER TABLE song ADD "Name_" text; ALTER TABLE song ADD stars int NOT NULL DEFAULT 0; CREATE TABLE album (id int)`,
    );
    await grown.run(insert(tables.song).values({ id: 2, name: "Red" }));
    expect(await grown.run(from(tables.song).orderBy((s) => s.id.asc()))).toEqual([
      { id: 1, name: "Blue", plays: 3 },
      { id: 2, name: "Red", plays: null },
    ]);

    const shrunk = await deploy("ALTER TABLE song DROP COLUMN plays");
    await expect(shrunk.run(from(tables.song))).rejects.toMatchObject({
      code: "unknown_name",
      message: expect.stringContaining('"plays"'),
    });
    expect(await shrunk.run(from(tables.song).select((s) => s.id))).toHaveLength(2);
  });

  test("--watch follows the database, the policy's imports and .sql files, and outlives a mistake", async () => {
    const { project, database } = await setUp(engine, {
      "policy.ts": `import { rules } from "./rules.ts";${policyWith("rules")}`,
      "rules.ts": "export const rules = { read: true };",
      "queries/one.sql": "SELECT id FROM song",
    });
    const errors = vi.spyOn(console, "error").mockImplementation(() => {});
    vi.spyOn(console, "log").mockImplementation(() => {});
    const stop = new AbortController();
    const flags = { config: project.path("querygate.toml"), queries: project.path("queries") };
    const watching = watch(flags, { intervalMs: 20, signal: stop.signal });
    const client = () => expect.poll(() => project.text("db/client.ts"), { timeout: 60_000 });
    try {
      await client().toContain("plays");
      await database.script("ALTER TABLE song ADD tempo int");
      await client().toContain("tempo");
      project.write({ "queries/one.sql": "SELECT nope FROM song" });
      await expect.poll(() => errors.mock.calls.join(), { timeout: 60_000 }).toContain("one.sql:1:8");
      project.write({ "queries/one.sql": "SELECT name FROM song" });
      await expect.poll(() => project.text("db/schema.ts"), { timeout: 60_000 }).toContain("SELECT name FROM song");
      project.write({ "rules.ts": "export const rules = { read: true, columns: { plays: false } };" });
      await client().not.toContain("plays");
    } finally {
      stop.abort();
      await watching;
      vi.restoreAllMocks();
    }
  });
});

test("--check names a missing file, a change of policy and an edit by hand, and ignores line ends", async () => {
  const { project } = await setUp("libsql");
  expect(await project.cli("generate", "--check")).toMatchObject({
    code: 1,
    output: expect.stringContaining("db/schema.ts is missing"),
  });
  expect(project.has("db")).toBe(false);
  await project.cli("generate");
  project.write({ "db/client.ts": project.text("db/client.ts").replaceAll("\n", "\r\n") });
  expect((await project.cli("generate", "--check")).code).toBe(0);

  project.write({ "policy.ts": policyWith("{ read: true, insert: true, columns: { plays: false } }") });
  expect((await project.cli("generate", "--check")).output).toMatch(
    /openapi\.json is out of date:\n.*plays was removed/,
  );
  project.write({ "db/schema.ts": `${project.text("db/schema.ts")}// mine\n` });
  expect((await project.cli("generate", "--check")).output).toMatch(/- line \d+: \/\/ mine/);
});

test("--from writes the same client as the policy does, with no database", async () => {
  const { project, database } = await setUp("libsql");
  await project.cli("generate");
  const gateway = await project.gateway("policy.ts", database);
  const url = await listen((request) => gateway.fetch(request));
  const app = createProject();
  expect(await app.cli("generate", "--from", `${url}/`)).toEqual({ code: 0, output: "Wrote db/client.ts" });
  expect(app.text("db/client.ts")).toBe(project.text("db/client.ts"));
  expect(app.text("db/client.ts")).not.toContain("secret");
  expect((await app.cli("generate", "--from", `${url}/v1/openapi.json`, "--check")).code).toBe(0);
});

test("--from says when something else answers", async () => {
  const url = await listen(({ url }) => new Response("<html>", { status: url.includes("gone") ? 404 : 200 }));
  const app = createProject();
  expect(await app.cli("generate", "--from", url)).toMatchObject({
    code: 1,
    output: expect.stringContaining("is not the OpenAPI document"),
  });
  expect((await app.cli("generate", "--from", `${url}/gone`)).output).toContain("status 404");
  expect((await app.cli("generate", "--from", "gateway")).code).toBe(2);
  expect(app.has("db")).toBe(false);
});

test("without a policy only schema.ts is written, and with --types-only only types.ts", async () => {
  const { database } = await setUp("libsql");
  const project = createProject();
  expect((await project.cli("generate", "--url", database.url, "--out", "a")).output).toBe("Wrote a/schema.ts");
  expect((await project.cli("generate", "--url", database.url, "--out", "a")).output).toBe("a/schema.ts is up to date");
  expect((await project.cli("generate", "--url", database.url, "--types-only")).output).toBe("Wrote db/types.ts");
});

test("a file of the user's is never overwritten", async () => {
  const { project } = await setUp("libsql", { "db/schema.ts": "export const mine = 1;" });
  expect(await project.cli("generate")).toMatchObject({
    code: 1,
    output: expect.stringContaining("was not generated by Querygate"),
  });
  expect(project.text("db/schema.ts")).toBe("export const mine = 1;");
});

test("a mistake in the policy names the file and the rule", async () => {
  const { project } = await setUp("libsql", { "policy.ts": policyWith("{ read: true, columns: { nope: false } }") });
  expect(await project.cli("generate")).toMatchObject({
    code: 1,
    output: expect.stringMatching(/policy\.ts: .*song.*nope/),
  });
});

test("one config's failure does not stop the next", async () => {
  const { project } = await setUp("libsql", { "bad.toml": 'url = "file:missing.db"\nout = "other"' });
  const { code, output } = await project.cli("generate", "--config", "bad.toml", "--config", "querygate.toml");
  expect([code, project.has("db/client.ts")]).toEqual([1, true]);
  expect(output).toMatch(/bad\.toml: Cannot open .*missing\.db/);
});
