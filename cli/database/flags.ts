import { type Command, InvalidArgumentError } from "commander";
import type { Config, ConfigFlags } from "../config/load.ts";
import type { Connection } from "./connection.ts";

/** Adds the flags by which every command that opens a database finds it. */
export function withDatabaseFlags(command: Command): Command {
  return command
    .option("--url <url>", "postgres://…, file:PATH, libsql://… or d1:BINDING (default: the config's, or DATABASE_URL)")
    .option("--config <file>", "config file (default: querygate.toml, if there is one)");
}

/** Opens the database that the flags or the config name, for the length of `work`. */
export async function withDatabase(
  flags: ConfigFlags,
  work: (connection: Connection, config: Config) => Promise<void>,
  { create = false } = {},
): Promise<void> {
  const { databaseUrl, loadConfig } = await import("../config/load.ts");
  const { withConnection } = await import("./connect.ts");
  const config = await loadConfig(flags);
  const cwd = flags.url === undefined ? config.root : process.cwd();
  await withConnection(databaseUrl(config), { create, cwd }, (connection) => work(connection, config));
}

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number.");
}

export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}
