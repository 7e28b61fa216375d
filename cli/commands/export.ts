import { createWriteStream, existsSync, realpathSync, statSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { type Command, Option } from "commander";
import { qualified } from "../../worker/sql/quote.ts";
import { CliError, messageOf } from "../cli-error.ts";
import type { ConfigFlags } from "../config/load.ts";
import { type Format, formatOf, formats } from "../data/formats.ts";
import { progressBar, rowCount } from "../data/progress.ts";
import { keepMemorySteady } from "../data/steady-memory.ts";
import { withDatabase, withDatabaseFlags } from "../database/flags.ts";

interface Flags extends ConfigFlags {
  readonly format?: Format;
  readonly bom?: boolean;
}

export function register(program: Command): void {
  withDatabaseFlags(program.command("export"))
    .description("write a table or view as CSV or JSON Lines")
    .argument("<table>", "its name in the database or in generated code")
    .argument("[file]", "a path, or - for standard output", "-")
    .addOption(new Option("--format <format>", "default: by the file's name, or csv").choices(formats))
    .option("--bom", "start with a byte-order mark, by which Excel knows UTF-8")
    .action(run);
}

async function run(tableName: string, file: string, flags: Flags): Promise<void> {
  const format = formatOf(file, flags.format);
  const { exportText } = await import("../data/export.ts");
  const { catalogForData, findTable } = await import("../data/tables.ts");
  await withDatabase(flags, async (connection, config) => {
    const table = findTable(await catalogForData(connection, config, [tableName]), tableName);
    keepMemorySteady();
    const progress = file === "-" ? undefined : progressBar();
    const [total] = progress
      ? await connection.query<{ n: number }>(`SELECT count(*) AS n FROM ${qualified(table)}`)
      : [];
    let rows = 0;
    async function* text(): AsyncGenerator<string> {
      if (flags.bom) yield "\uFEFF";
      yield* exportText(connection, table, format, (count) => {
        rows += count;
        progress?.update(rows / (total?.n ?? rows), rows);
      });
    }
    try {
      await (file === "-" ? pipeline(text, process.stdout, { end: false }) : writeWhole(file, text()));
    } catch (error) {
      if (!(error instanceof Error && "syscall" in error)) throw error;
      // The reader has had enough, as `head` does.
      if ("code" in error && error.code === "EPIPE") return;
      throw new CliError(`Cannot write ${file}: ${messageOf(error)}`);
    } finally {
      progress?.clear();
    }
    if (file !== "-") console.error(`Exported ${rowCount(rows)} of ${table.name} to ${file}.`);
  });
}

/** An export that fails leaves the last good one in place. */
async function writeWhole(file: string, text: AsyncIterable<string>): Promise<void> {
  const before = existsSync(file) ? statSync(file) : undefined;
  if (before && !before.isFile()) return pipeline(text, createWriteStream(file));
  const path = before ? realpathSync(file) : file;
  const draft = `${path}.${process.pid}.partial`;
  try {
    await pipeline(text, createWriteStream(draft, { mode: before?.mode }));
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}
