import { existsSync } from "node:fs";
import { type Command, Option } from "commander";
import { CliError, usageExitCode } from "../cli-error.ts";
import type { Config, ConfigFlags } from "../config/load.ts";
import type { D1Settings } from "../database/connection.ts";
import { wholeNumber, withDatabase, withDatabaseFlags } from "../database/flags.ts";
import { createMigration } from "../migrate/files.ts";
import { migrateDown, migrateUp, migrationStatus, refuseChanged } from "../migrate/migrate.ts";

interface Flags extends ConfigFlags {
  readonly to?: string;
  readonly steps?: number;
  readonly check?: boolean;
}

export function register(program: Command): void {
  const migrate = program.command("migrate").description("apply, revert, list and start SQL migrations");
  const subcommand = (name: string, description: string): Command =>
    withDatabaseFlags(migrate.command(name).description(description)).option(
      "--migrations <folder>",
      "folder of .sql files (default: migrations)",
    );

  subcommand("up", "apply Querygate's service tables, then every pending file")
    .option("--to <name>", "stop after this file, given by name or number")
    .action(up);
  subcommand("down", "revert the latest migration, with its file in down/")
    .addOption(new Option("--steps <count>", "revert this many").argParser(wholeNumber).conflicts("to"))
    .option("--to <name>", "revert all that were applied after this file")
    .action(down);
  subcommand("status", "list the migrations; exit 1 if an applied file was edited or is gone")
    .option("--check", "exit 1 if anything is pending, too")
    .action(status);
  subcommand("new", "write the next numbered file, and its down file")
    .argument("<name...>", "what it does")
    .action(start);
}

function up(flags: Flags): Promise<void> {
  if (flags.migrations !== undefined && !existsSync(flags.migrations)) {
    throw new CliError(`There is no folder ${flags.migrations}.`, usageExitCode);
  }
  return withDatabase(
    flags,
    async (connection, config) => {
      await migrateUp(connection, {
        folder: folderFor(flags, config, connection.d1),
        to: flags.to,
        report: console.log,
      });
      console.log(`${connection.label} is ${flags.to === undefined ? "up to date" : `migrated to ${flags.to}`}.`);
    },
    { create: true },
  );
}

function down(flags: Flags): Promise<void> {
  return withDatabase(flags, async (connection, config) => {
    const folder = folderFor(flags, config, connection.d1);
    const reverted = await migrateDown(connection, { folder, steps: flags.steps, to: flags.to, report: console.log });
    if (reverted.length === 0) console.log("Nothing to revert.");
  });
}

function status(flags: Flags): Promise<void> {
  return withDatabase(flags, async (connection, config) => {
    const { service, migrations } = await migrationStatus(connection, {
      folder: folderFor(flags, config, connection.d1),
    });
    const serviceState = service.found < service.wanted ? "pending" : "applied";
    console.log(`${serviceState}  service tables, format ${service.wanted}`);
    for (const { state, name, appliedAt } of migrations) {
      console.log(`${state.padEnd(7)}  ${name}${appliedAt ? `  ${appliedAt}` : ""}`);
    }
    refuseChanged(migrations);
    if (flags.check && (serviceState === "pending" || migrations.some(({ state }) => state === "pending"))) {
      throw new CliError('Migrations are pending. Run "querygate migrate up".');
    }
  });
}

async function start(words: string[], flags: Flags): Promise<void> {
  const { loadConfig } = await import("../config/load.ts");
  const { locateD1 } = await import("../database/local-d1.ts");
  const config = await loadConfig(flags);
  const cwd = flags.url === undefined ? config.root : process.cwd();
  const d1 = config.url?.startsWith("d1:") ? await locateD1(config.url, cwd) : undefined;
  for (const path of createMigration(folderFor(flags, config, d1), words.join(" "))) console.log(`Wrote ${path}`);
}

function folderFor(flags: Flags, config: Config, d1: D1Settings | undefined): string {
  if (!d1) return config.migrations;
  if (flags.migrations === undefined || config.migrations === d1.migrationsFolder) return d1.migrationsFolder;
  throw new CliError(
    `Wrangler reads the migrations of ${d1.binding} from ${d1.migrationsFolder}. Set migrations_dir in its config instead of --migrations.`,
    usageExitCode,
  );
}
