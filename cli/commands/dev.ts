import { type Command, InvalidArgumentError, Option } from "commander";
import type { DevFlags } from "../dev/dev.ts";

export function register(program: Command): void {
  program
    .command("dev")
    .description("Run the worker in wrangler dev, on a local database.")
    .option("--config <file>", "the config file (default: querygate.toml)")
    .addOption(
      new Option("--db <kind>", "use an embedded database, whatever the config names").choices(["libsql", "postgres"]),
    )
    .option("--url <url>", "use this database: postgres://, file:, libsql:// or d1:BINDING")
    .option("--port <number>", "the worker's port, or 0 for any (default: 8787)", port)
    .option("--seed <file>", "SQL to run once on a new database, after the migrations")
    .option("--data <folder>", "where embedded databases and development secrets are kept (default: .querygate)")
    .option("--wrangler <file>", "wrangler's config (default: the nearest one)")
    .option("--main <file>", "the worker's entry, in place of the one in wrangler's config")
    .option("--record <file>", "add the shape of every query to this allow-list")
    .action(async (flags: DevFlags) => {
      const { dev } = await import("../dev/dev.ts");
      await dev(flags);
    });
}

function port(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("It must be a number from 0 to 65535.");
}
