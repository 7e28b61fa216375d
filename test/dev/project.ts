import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { inject, onTestFinished, vi } from "vitest";

const repository = join(import.meta.dirname, "../..");

const worker = (driver: string, argument: string) => `
  import { ${driver} } from "querygate/${driver}";
  import { createGateway, jwt } from "querygate/worker";
  import policy from "./policy.ts";
  export default createGateway({ policy, database: (env) => ${driver}(${argument}), auth: (env) => jwt({ secret: env.JWT_SECRET }) });`;

export const wranglerToml = 'name = "notes"\nmain = "worker.ts"\ncompatibility_date = "2026-01-01"\n';

/** A user's project that has not been generated yet. Only its owner may enter it, as with a home folder. */
export function createProject(driver: string, argument: string, files: Record<string, string> = {}): string {
  const folder = join(mkdtempSync(join(inject("scratch"), "dev-")), "my app");
  const all = {
    "querygate.toml": 'policy = "policy.ts"\n[dev]\nport = 0\nseed = "seed.sql"\n',
    "wrangler.toml": wranglerToml,
    "tsconfig.json": JSON.stringify({ extends: join(repository, "tsconfig.json") }),
    "migrations/0001_note.sql": "CREATE TABLE note (id integer PRIMARY KEY, body text NOT NULL);",
    "seed.sql": "INSERT INTO note VALUES (1, 'seeded');",
    "policy.ts": `import { definePolicy } from "querygate/worker";
      import { schema } from "./db/schema.ts";
      export default definePolicy(schema, { tables: { note: { read: true } } });`,
    "worker.ts": worker(driver, argument),
    ...files,
  };
  for (const [name, text] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

function processes(): { pid: number; parent: number; command: string }[] {
  const lines = execFileSync("ps", ["-eo", "pid=,ppid=,stat=,comm="], { encoding: "utf8" }).trim().split("\n");
  const fields = lines.map((line) => line.trim().split(/\s+/)).filter(([, , state]) => !state?.startsWith("Z"));
  return fields.map(([pid, parent, , command = ""]) => ({ pid: Number(pid), parent: Number(parent), command }));
}

export function startDev(folder: string, flags: readonly string[], env: Record<string, string> = {}) {
  const main = join(repository, "cli/main.ts");
  // In a group of its own, as a shell would start it.
  const child = spawn(process.execPath, ["--conditions=querygate-source", main, "dev", ...flags], {
    cwd: folder,
    detached: true,
    env: { ...process.env, DATABASE_URL: "", NO_COLOR: "1", ...env },
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr])
    stream.on("data", (chunk) => {
      output += chunk;
    });
  const ended = once(child, "close").then(([code]) => code as number);
  onTestFinished(async () => {
    child.kill("SIGTERM");
    await ended;
    // As root, the embedded Postgres may be a link to a folder elsewhere.
    const link = join(folder, ".querygate/postgres");
    if (flags.includes("postgres") && existsSync(link)) rmSync(realpathSync(link), { recursive: true });
  });

  return {
    ended,
    output: () => output,
    /** Gives the first group of the pattern, once it has been printed. */
    async printed(pattern: RegExp): Promise<string> {
      await vi.waitUntil(() => pattern.test(output) || child.exitCode !== null, 100_000).catch(() => {});
      const match = pattern.exec(output);
      if (!match) throw new Error(`querygate dev did not print ${pattern}:\n${output}`);
      return match[1] ?? match[0];
    },
    /** Presses Ctrl-C. Gives the exit code, the programs that were running under dev, and those that still are. */
    async interrupt() {
      const all = processes();
      const family = all.filter(({ pid }) => pid === child.pid);
      for (const { pid } of family) family.push(...all.filter(({ parent }) => parent === pid));
      process.kill(-(child.pid as number), "SIGINT");
      const code = await ended;
      const left = processes().filter(({ pid }) => family.some((member) => member.pid === pid));
      return { code, started: family.map(({ command }) => basename(command)), left };
    },
  };
}
