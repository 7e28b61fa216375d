import { execFileSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { from } from "../../sdk/index.ts";
import { type EngineName, openDatabase } from "../support/databases.ts";
import { createProject, type Project } from "./project.ts";

beforeEach(() => void vi.stubEnv("DATABASE_URL", undefined));
afterEach(() => vi.unstubAllEnvs());

async function existing(engine: EngineName) {
  const database = await openDatabase(
    engine,
    "CREATE TABLE note (id int PRIMARY KEY); CREATE TABLE diary (id int); INSERT INTO note VALUES (7)",
  );
  onTestFinished(database.close);
  return database;
}

const git = (project: Project, ...args: string[]) => execFileSync("git", args, { cwd: project.root, encoding: "utf8" });

test.for(["libsql", "postgres"] as const)(
  "on %s the new worker shows nothing until a table is opted in",
  async (engine) => {
    const database = await existing(engine);
    const project = createProject();
    const { code, output } = await project.cli("init", "--yes", "--url", database.url);
    expect(code, output).toBe(0);
    expect(Object.keys((await project.load("db/client.ts")).tables)).toEqual([]);

    project.write({ "policy.ts": project.text("policy.ts").replace("// note:", "note:") });
    expect((await project.cli("generate")).code).toBe(0);
    const { connect, tables } = await project.load("db/client.ts");
    const { default: worker } = await import(project.path("worker.ts"));
    const env = { DATABASE_URL: database.url, JWT_SECRET: "s".repeat(32) };
    const db = connect({
      url: "http://127.0.0.1",
      fetch: (url: string, init: RequestInit) => worker.request(url, init, env),
    });
    expect(await db.run(from(tables.note))).toEqual([{ id: 7 }]);
    expect(tables.diary).toBeUndefined();
  },
);

test("what init writes compiles, for every driver and way to sign in", async () => {
  const { url } = await existing("postgres");
  const choices = [
    ["--auth", "secret"],
    ["--driver", "d1", "--auth", "none", "--out", "src/generated"],
    ["--url", url, "--driver", "neon", "--auth", "jwks"],
    ["--url", url],
  ];
  const projects = choices.map(() => createProject());
  for (const [i, project] of projects.entries()) {
    const { code, output } = await project.cli("init", "--yes", ...(choices[i] ?? []));
    expect(code, output).toBe(0);
  }
  expect(
    await createProject().typeErrors(
      "typescript7",
      projects.map(({ path }) => path("worker.ts")),
    ),
  ).toBe("");
});

test("a password goes only to a file that git ignores", async () => {
  const { url } = await existing("postgres");
  const project = createProject({ ".gitignore": "node_modules", ".dev.vars": "OTHER=1" });
  git(project, "init", "--quiet");
  const { output } = await project.cli("init", "--yes", "--url", url);
  const seenByGit = git(project, "ls-files", "--others", "--exclude-standard").trim().split("\n");
  expect(seenByGit).toContain("querygate.toml");
  expect(seenByGit.map(project.text).join() + output).not.toContain(new URL(url).pathname);
  expect(project.text(".dev.vars")).toBe(`OTHER=1\nDATABASE_URL='${url}'\n`);
  expect(project.text(".gitignore")).toMatch(/^node_modules\n\.dev\.vars\n/);
});

test("a .dev.vars that git tracks gets no password", async () => {
  const project = createProject({ ".dev.vars": "" });
  git(project, "init", "--quiet");
  git(project, "add", ".dev.vars");
  const { output } = await project.cli("init", "--yes", "--url", (await existing("postgres")).url);
  expect(output).toContain("git tracks .dev.vars");
  expect(project.text(".dev.vars")).toBe("");
});

test("nothing is overwritten, so a second run changes nothing", async () => {
  const mine = { "worker.ts": "// mine", "wrangler.jsonc": "{}", "db/client.ts": "// mine too" };
  const project = createProject(mine);
  expect((await project.cli("init", "--yes")).output).toContain("Kept worker.ts");
  expect(Object.keys(mine).map(project.text)).toEqual(Object.values(mine));
  expect(project.has("wrangler.toml")).toBe(false);

  const stamps = () => readdirSync(project.root).map((name) => [name, statSync(project.path(name)).mtimeMs]);
  const before = stamps();
  expect((await project.cli("init", "--yes")).code).toBe(0);
  expect(stamps()).toEqual(before);
});

test.for([
  [["--url", "file:typo.db"], 1, "does not exist"],
  [["--url", "file:a.db", "--driver", "neon"], 2, "does not fit"],
  [["--name", "My App"], 2, "lower-case"],
  [["--auth", "magic"], 2, "secret, jwks, none"],
] as const)("init %j fails and writes nothing", async ([flags, code, message]) => {
  const project = createProject();
  expect(await project.cli("init", "--yes", ...flags)).toMatchObject({
    code,
    output: expect.stringContaining(message),
  });
  expect(readdirSync(project.root).sort()).toEqual(["node_modules", "package.json"]);
});
