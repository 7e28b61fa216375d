import { type Command, Option } from "commander";
import { CliError, usageExitCode } from "../cli-error.ts";
import type { ConfigFlags } from "../config/load.ts";
import { wholeNumber } from "../database/flags.ts";

interface Flags extends Omit<ConfigFlags, "config"> {
  readonly config?: readonly string[];
  readonly check?: boolean;
  readonly watch?: boolean;
  readonly interval: number;
  readonly from?: string;
}

export function register(program: Command): void {
  program
    .command("generate")
    .description("write schema.ts from the database, then client.ts and openapi.json from the policy")
    .option("--config <files...>", "config files, each run in turn (default: querygate.toml, if there is one)")
    .option("--url <url>", "postgres://…, file:PATH, libsql://… or d1:BINDING (default: the config's, or DATABASE_URL)")
    .option("--out <folder>", "where the files go (default: db)")
    .option("--policy <file>", "module whose default export is the policy")
    .option("--queries <folder>", "folder of named .sql files")
    .addOption(new Option("--types-only", "write only types.ts, for use with other libraries").conflicts("policy"))
    .addOption(
      new Option("--from <url>", "write only client.ts, from a running gateway").conflicts([
        "url",
        "policy",
        "queries",
        "typesOnly",
      ]),
    )
    .addOption(new Option("--check", "write nothing; exit 1, naming what drifted").conflicts("watch"))
    .option("--watch", "generate again whenever the database or a source file changes")
    .option("--interval <ms>", "how often --watch looks", wholeNumber, 1000)
    .action((flags: Flags) => (flags.watch ? watchAll : generateAll)(flags, targetsOf(flags)));
}

function targetsOf(flags: Flags): ConfigFlags[] {
  const files = flags.config ?? [undefined];
  if (files.length > 1 && flags.out !== undefined) {
    throw new CliError("With several config files, --out would make each overwrite the last.", usageExitCode);
  }
  return files.map((config) => ({ ...flags, config }));
}

/** One config's failure does not hide the state of the others. */
async function generateAll({ check, from }: Flags, targets: readonly ConfigFlags[]): Promise<void> {
  const { loadConfig } = await import("../config/load.ts");
  const { generate } = await import("../generate/generate.ts");
  const configs = await Promise.all(targets.map(loadConfig));
  const outputs = configs.map(({ out, typesOnly }) => `${typesOnly}${out}`);
  const clash = outputs.findIndex((output, i) => outputs.indexOf(output) < i);
  if (clash >= 0)
    throw new CliError(`${targets[clash]?.config}: out: an earlier config writes there too`, usageExitCode);

  const failures: CliError[] = [];
  for (const [i, config] of configs.entries()) {
    await generate(config, { check, from }).catch((error: unknown) => {
      if (!(error instanceof CliError) || targets.length === 1) throw error;
      failures.push(new CliError(`${targets[i]?.config}: ${error.message}`, error.exitCode));
    });
  }
  if (failures.length === 0) return;
  throw new CliError(
    failures.map(({ message }) => message).join("\n"),
    Math.max(...failures.map(({ exitCode }) => exitCode)),
  );
}

async function watchAll({ from, interval }: Flags, targets: readonly ConfigFlags[]): Promise<void> {
  const { watch } = await import("../generate/watch.ts");
  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
  console.log("Watching for changes. Ctrl-C stops.");
  await Promise.all(targets.map((target) => watch(target, { from, intervalMs: interval, signal: stop.signal })));
}
