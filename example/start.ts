/** `npm start`: `querygate dev` on the folder of the dialect that `--db` names. Other flags are passed on. */
import { spawn } from "node:child_process";
import { join } from "node:path";
import { parseArgs } from "node:util";

const flags = process.argv.slice(2);
const { db, url } = parseArgs({
  args: flags,
  options: { db: { type: "string" }, url: { type: "string" } },
  strict: false,
}).values;
const onPostgres = /^postgres/.test(`${db ?? url}`);
const here = (path: string): string => join(import.meta.dirname, path);

const dev = spawn(
  process.execPath,
  [
    ...process.execArgv,
    here("../cli/main.ts"),
    "dev",
    `--config=${here(`${onPostgres ? "postgres" : "sqlite"}/querygate.toml`)}`,
    `--wrangler=${here("../wrangler.toml")}`,
    `--main=${here("worker.dev.ts")}`,
    `--seed=${here("sample-data.sql")}`,
    ...(db || url ? [] : ["--db=libsql"]),
    ...flags,
  ],
  { stdio: "inherit" },
);
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => dev.kill(signal));
dev.on("exit", (code) => process.exit(code ?? 1));
