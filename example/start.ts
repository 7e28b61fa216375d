/** `npm start`: keeps the page built, and runs `querygate dev` for the dialect that `--db` names, with any other flags. */
import { spawn } from "node:child_process";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { build, type Rolldown } from "vite";

const flags = process.argv.slice(2);
const { db, url } = parseArgs({
  args: flags,
  options: { db: { type: "string" }, url: { type: "string" } },
  strict: false,
}).values;
const onPostgres = /^postgres/.test(`${db ?? url}`);
const here = (path: string): string => join(import.meta.dirname, path);

const page = (await build({
  root: here("page"),
  logLevel: "warn",
  build: { outDir: here(".querygate/page"), watch: {} },
})) as Rolldown.RolldownWatcher;
await new Promise<void>((built) => page.on("event", ({ code }) => void (code === "END" && built())));

const dev = spawn(
  process.execPath,
  [
    ...process.execArgv,
    here("../cli/main.ts"),
    "dev",
    `--config=${here(`${onPostgres ? "postgres" : "sqlite"}/querygate.toml`)}`,
    `--wrangler=${here("wrangler.dev.toml")}`,
    `--seed=${here("sample-data.sql")}`,
    ...(db || url ? [] : ["--db=libsql"]),
    ...flags,
  ],
  { stdio: "inherit" },
);
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => dev.kill(signal));
dev.on("exit", (code) => process.exit(code ?? 1));
