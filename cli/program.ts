import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { CliError, usageExitCode } from "./cli-error.ts";
import { register as dev } from "./commands/dev.ts";
import { register as exportTable } from "./commands/export.ts";
import { register as generate } from "./commands/generate.ts";
import { register as importTable } from "./commands/import.ts";
import { register as init } from "./commands/init.ts";
import { register as migrate } from "./commands/migrate.ts";
import { register as seed } from "./commands/seed.ts";

/** In the order of `--help`. Each imports what it needs inside its action, so that the others start quickly. */
const commands: readonly ((program: Command) => void)[] = [
  init,
  generate,
  dev,
  migrate,
  importTable,
  exportTable,
  seed,
];

/** Runs one command line, and gives its exit code. */
export async function run(args: readonly string[]): Promise<number> {
  const { version } = createRequire(import.meta.url)("querygate/package.json") as { version: string };
  const program = new Command("querygate")
    .description("Generate, run and keep up a typed data gateway for Postgres and SQLite.")
    .version(version)
    .showHelpAfterError("Add --help for usage.")
    .exitOverride();
  for (const register of commands) register(program);
  try {
    await program.parseAsync(args, { from: "user" });
    return 0;
  } catch (error) {
    // Commander has already printed its own message.
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : usageExitCode;
    if (!(error instanceof CliError)) throw error;
    console.error(error.message);
    return error.exitCode;
  }
}
