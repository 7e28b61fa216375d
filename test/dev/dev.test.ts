import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { expect, test } from "vitest";
import { isLocal } from "../../cli/dev/local-database.ts";
import { listening } from "../drivers/stub-server.ts";
import { openDatabase } from "../support/databases.ts";
import { signToken } from "../support/gateway.ts";
import { createProject, startDev, wranglerToml } from "./project.ts";

const byUrl = "{ url: env.DATABASE_URL }";

/** Sends the request that dev offers. */
async function paste(dev: ReturnType<typeof startDev>, headers = {}) {
  const origin = await dev.printed(/ready at (http:\S+)/);
  const body = await dev.printed(new RegExp(`curl ${origin}/v1/query .* -d '(.*)'`));
  const response = await fetch(`${origin}/v1/query`, {
    method: "POST",
    body,
    headers: { "content-type": "application/json", ...headers },
  });
  const { results, error } = await response.json();
  return error ?? results[0].value;
}

const seeded = [[1, "seeded"]];

test("libSQL: migrates, seeds once, generates, logs SQL, hides its secrets from git, and stops on Ctrl-C", async () => {
  const folder = createProject("libsql", byUrl, {
    "seed.sql": "INSERT INTO note VALUES (1, 'seeded');\nINSERT INTO nope VALUES (1);",
  });
  const failed = startDev(folder, []);
  expect(await failed.ended).toBe(1);
  expect(failed.output()).toMatch(/seed\.sql:2: .*nope/);

  writeFileSync(join(folder, "seed.sql"), "INSERT INTO note VALUES (1, 'seeded');");
  const dev = startDev(folder, ["--record", "shapes.json"]);
  expect(await paste(dev)).toEqual(seeded);
  await dev.printed(/\d ms[\s\S]*SELECT .*"note"/i);

  const { JWT_SECRET = "" } = parseEnv(readFileSync(join(folder, ".querygate/secret.env"), "utf8"));
  expect(await paste(dev, { authorization: `Bearer ${await signToken({ sub: "a" }, JWT_SECRET)}` })).toEqual(seeded);
  expect(dev.output()).not.toContain(JWT_SECRET);
  const git = (...args: string[]) => execFileSync("git", args, { cwd: folder, encoding: "utf8", stdio: "pipe" });
  git("init");
  expect(git("status", "--short", "--untracked-files=all")).not.toContain(".querygate");

  expect(await dev.interrupt()).toMatchObject({ code: 0, started: expect.arrayContaining(["workerd"]), left: [] });
  expect(readFileSync(join(folder, "shapes.json"), "utf8")).toContain("note");
  expect(existsSync(join(folder, ".querygate/database.env"))).toBe(false);

  writeFileSync(join(folder, "migrations/0002_pin.sql"), "ALTER TABLE note ADD pin integer;");
  const again = startDev(folder, []);
  expect(await paste(again, { authorization: `Bearer ${await signToken({ sub: "a" }, JWT_SECRET)}` })).toEqual([
    [1, "seeded", null],
  ]);
});

test("an embedded Postgres serves the Neon driver, whatever DATABASE_URL says, and stops on Ctrl-C", async () => {
  const dev = startDev(createProject("neon", byUrl), ["--db", "postgres"], { DATABASE_URL: "file:other.db" });
  expect(await paste(dev)).toEqual(seeded);
  expect(await dev.interrupt()).toMatchObject({
    code: 0,
    started: expect.arrayContaining(["postgres", "workerd"]),
    left: [],
  });
});

test("the user's own Postgres serves a Hyperdrive binding, with their own secret, and is not seeded", async () => {
  const database = await openDatabase("postgres", "CREATE TABLE theirs (id integer)", { serviceTables: false });
  const secret = "the user's own secret, of more than thirty-two bytes";
  const folder = createProject("postgres", "{ url: env.PG.connectionString }", {
    "wrangler.toml": `${wranglerToml}compatibility_flags = ["nodejs_compat"]\n[[hyperdrive]]\nbinding = "PG"\nid = "1"\n`,
    ".dev.vars": `JWT_SECRET="${secret}"\nDATABASE_URL=${database.url}\n`,
  });
  const dev = startDev(folder, ["--url", database.url]);
  expect(await paste(dev)).toEqual([]);
  await database.sql("INSERT INTO note VALUES (2, 'theirs')").finally(database.close);
  expect(await paste(dev, { authorization: `Bearer ${await signToken({ sub: "a" }, secret)}` })).toEqual([
    [2, "theirs"],
  ]);
  expect(dev.output()).not.toContain(new URL(database.url).password);
});

test("a D1 project runs on wrangler's local database", async () => {
  const folder = createProject("d1", "env.DB", {
    "wrangler.toml": `${wranglerToml}[[d1_databases]]\nbinding = "DB"\ndatabase_name = "notes"\n`,
  });
  expect(await paste(startDev(folder, ["--url", "d1:DB?persist-to=state"]))).toEqual(seeded);
});

test("a busy port, a bad URL and clashing flags each get one plain line, with no password", async () => {
  const folder = createProject("neon", byUrl);
  const busy = await listening(createServer());
  const stopped = createServer();
  const closed = await listening(stopped);
  await once(stopped.close(), "close");
  const cases = [
    [["--port", `${busy}`], 1, `Port ${busy} is already in use. Choose another with --port.`],
    [["--url", `postgres://app:s3cret@127.0.0.1:${closed}/app`], 1, `Cannot open postgres://127.0.0.1:${closed}/app`],
    [["--url", "app:s3cret@host"], 1, "The database URL must be"],
    [["--db", "libsql", "--url", `postgres://app:s3cret@127.0.0.1:${closed}/app`], 2, "--db libsql does not fit"],
  ] as const;
  await Promise.all(
    cases.map(async ([flags, code, words]) => {
      const dev = startDev(folder, flags);
      expect([await dev.ended, dev.output().trim().split("\n")]).toEqual([code, [expect.stringContaining(words)]]);
      expect(dev.output()).not.toContain("s3cret");
    }),
  );
});

test("Ctrl-C ends a start that is waiting for a silent database", async () => {
  const silent = createServer();
  const dev = startDev(createProject("neon", byUrl), [
    "--url",
    `postgres://app@127.0.0.1:${await listening(silent)}/app`,
  ]);
  await once(silent, "connection");
  expect(await dev.interrupt()).toMatchObject({ code: 0, left: [] });
});

test("only a database on this machine counts as one that dev may migrate", () => {
  const local = [
    "file:a.db",
    "d1:DB",
    "postgres://u:p@localhost/a",
    "postgres://u@/a?host=/run/pg",
    "http://[::1]:8080",
  ];
  const remote = [
    "libsql://db.invalid",
    "postgres://localhost:p@db.invalid/a",
    "postgres://localhost/a?host=db.invalid",
  ];
  expect([...local, ...remote].filter(isLocal)).toEqual(local);
});
