import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { expectExit, inEmptyFolders, write } from "../data/command-line.ts";

inEmptyFolders();

const config = `name = "app"
compatibility_date = "2025-06-01"
[[d1_databases]]
binding = "DB"
database_name = "app"
database_id = "0c5f3b0e-5d0c-4a51-9d0b-111111111111"
migrations_dir = "sql"
`;

async function wrangler(...args: string[]): Promise<string> {
  const bin = fileURLToPath(new URL("../../node_modules/wrangler/bin/wrangler.js", import.meta.url));
  const env = {
    ...process.env,
    CI: "1",
    WRANGLER_SEND_METRICS: "false",
    WRANGLER_HIDE_BANNER: "true",
    WRANGLER_LOG_PATH: "logs",
    CLOUDFLARE_CF_FETCH_ENABLED: "false",
  };
  return (await promisify(execFile)(process.execPath, [bin, "d1", ...args, "--local"], { env })).stdout;
}

const migrate = (code: number, ...args: string[]) => expectExit(code, "migrate", ...args, "--url", "d1:DB");

test("wrangler and querygate share one local database and one history", async () => {
  write({ "wrangler.toml": config, "sql/0001_a.sql": "CREATE TABLE log (n int); INSERT INTO log VALUES (1);" });
  await migrate(0, "up");
  await migrate(0, "new", "b");
  write({ "sql/0002_b.sql": "INSERT INTO log VALUES (2);", "sql/down/0002_b.sql": "DELETE FROM log WHERE n = 2" });
  expect(readdirSync("sql")).toEqual(["0000_querygate_format_1.sql", "0001_a.sql", "0002_b.sql", "down"]);

  const applied = await wrangler("migrations", "apply", "DB");
  expect(applied).toContain("0002_b.sql");
  expect(applied).not.toMatch(/0001_a|querygate_format/);
  expect(await migrate(0, "status", "--check")).toContain("applied  0002_b.sql");
  expect(await migrate(0, "down")).toBe("Reverted 0002_b.sql");
  expect(await migrate(0, "up")).toContain("Applied 0002_b.sql");

  // A database that only wrangler has touched, as a hosted one is, gets the service tables from the file.
  await wrangler("migrations", "apply", "DB", "--persist-to", "other");
  expect(await expectExit(0, "migrate", "status", "--check", "--url", "d1:app?persist-to=other")).toContain(
    "applied  service tables",
  );
});

test("a rebuild that would cascade on D1 is refused, and so is what D1 does not allow", async () => {
  write({
    "wrangler.jsonc": '{ /* comment */ "d1_databases": [{ "binding": "DB" },] }',
    "migrations/0001_a.sql":
      "CREATE TABLE parent (id INTEGER PRIMARY KEY); CREATE TABLE child (p REFERENCES parent ON DELETE CASCADE)",
    "migrations/0002_b.sql":
      'CREATE TABLE fresh (id INTEGER PRIMARY KEY);\nDROP TABLE `parent`;\nALTER TABLE fresh RENAME TO "parent"',
  });
  expect(await migrate(1, "up")).toMatch(/0002_b.sql:2: .*dropping parent would delete or change rows of child/);
  write({ "migrations/0002_b.sql": "BEGIN; CREATE TABLE b (x); COMMIT" });
  expect(await migrate(1, "up")).toContain("D1 does not allow BEGIN");
  expect(await expectExit(1, "migrate", "up", "--url", "d1:OTHER")).toContain('no D1 binding "OTHER". It has DB');
});
