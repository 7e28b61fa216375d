/** Secrets reach wrangler through files that git ignores. On its command line, every user of the machine could read them. */
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { CliError, messageOf } from "../cli-error.ts";
import type { OnStop } from "./local-database.ts";

export function createDataFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
    // A folder that holds other things is the user's, and only what we put there may be hidden.
    const ours = readdirSync(folder).length === 0 ? ["*"] : ["/postgres", "/libsql.db*", "/*.env"];
    const file = join(folder, ".gitignore");
    if (!existsSync(file)) writeFileSync(file, `${ours.join("\n")}\n`);
  } catch (error) {
    throw new CliError(`Cannot use ${folder} for development data: ${messageOf(error)}`);
  }
}

/** Gives the files for wrangler to load. Later ones win: the user's own JWT_SECRET over ours, our database over theirs. */
export function variableFiles(
  folder: string,
  wranglerConfig: string,
  database: Readonly<Record<string, string>>,
  onStop: OnStop,
): string[] {
  // It is kept, so that tokens outlive a restart.
  const secretFile = join(folder, "secret.env");
  if (!existsSync(secretFile)) write(secretFile, { JWT_SECRET: randomBytes(32).toString("hex") });

  const databaseFile = join(folder, "database.env");
  write(databaseFile, database);
  onStop(() => rmSync(databaseFile, { force: true }));

  // Once it is given any file, wrangler no longer looks for these itself.
  const existing = (...names: string[]): string[] =>
    names.map((name) => join(dirname(wranglerConfig), name)).filter(existsSync);
  const devVars = existing(".dev.vars");
  return [secretFile, ...(devVars.length > 0 ? devVars : existing(".env", ".env.local")), databaseFile];
}

/** The values are URLs and tokens, in which escaping changes nothing. wrangler would expand a `$`. */
function write(file: string, variables: Readonly<Record<string, string>>): void {
  const escaped = (value: string): string =>
    value.replace(/['$\\\r\n]/g, (character) => `%${character.charCodeAt(0).toString(16).padStart(2, "0")}`);
  const lines = Object.entries(variables).map(([name, value]) => `${name}='${escaped(value)}'\n`);
  writeFileSync(file, lines.join(""), { mode: 0o600 });
}
