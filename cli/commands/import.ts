import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { type Command, Option } from "commander";
import { CliError, messageOf } from "../cli-error.ts";
import type { ConfigFlags } from "../config/load.ts";
import { dateNumberings, dateOrders } from "../data/cells/dates.ts";
import { decimalMarks } from "../data/cells/numbers.ts";
import { type Format, formatOf, formats } from "../data/formats.ts";
import type { ImportOptions } from "../data/import.ts";
import { progressBar, rowCount } from "../data/progress.ts";
import { keepMemorySteady } from "../data/steady-memory.ts";
import { UnknownOutcome } from "../database/connection.ts";
import { repeated, wholeNumber, withDatabase, withDatabaseFlags } from "../database/flags.ts";

type Flags = ConfigFlags & Omit<ImportOptions, "format" | "progress"> & { readonly format?: Format };

export function register(program: Command): void {
  withDatabaseFlags(program.command("import"))
    .description("add the rows of a CSV or JSON Lines file to a table, all or nothing")
    .argument("<table>", "its name in the database or in generated code")
    .argument("<file>", "a path, or - for standard input")
    .addOption(new Option("--format <format>", "default: by the file's name").choices(formats))
    .option("--encoding <name>", "code page of a file that is not Unicode, such as windows-1252")
    .option("--delimiter <text>", "default: comma, semicolon, tab or |, whichever fits the header")
    .option("--columns <a,b,c>", "the columns of a file that has no header", (list) => list.split(","))
    .option("--map <heading=column>", "match a heading to a column (repeatable)", repeated)
    .option("--ignore <heading>", "leave a heading's values out (repeatable)", repeated)
    .option("--short-rows", "take the cells missing at the end of a row as empty")
    .option("--null <text>", "text that means no value, such as N/A (repeatable)", repeated)
    .option("--empty-text", "an empty cell in a text column is empty text, not NULL")
    .addOption(new Option("--decimal <mark>", "the mark before decimals").choices(decimalMarks))
    .addOption(new Option("--date-order <order>", "the order of day, month and year").choices(dateOrders))
    .option("--first-year <year>", "the start of the hundred years that two-digit years fall in", wholeNumber)
    .addOption(new Option("--date-numbers <kind>", "what a number in a date column counts").choices(dateNumberings))
    .option("--time-zone <zone>", "the zone of times that have none, for columns that hold instants")
    .option("--base64", "bytes are in base64, not hex")
    .option("--as-is <column>", "hand a column's values to the database unchecked (repeatable)", repeated)
    .action(run);
}

async function run(tableName: string, file: string, flags: Flags): Promise<void> {
  const format = formatOf(file, flags.format);
  const { importFile } = await import("../data/import.ts");
  const { catalogForData, findTable } = await import("../data/tables.ts");
  await withDatabase(flags, async (connection, config) => {
    const catalog = await catalogForData(connection, config, [tableName]);
    const table = findTable(catalog, tableName);
    keepMemorySteady();
    const progress = progressBar();
    const { rows, notes } = await withRereadable(file, (path) =>
      importFile(connection, catalog, table, path, { ...flags, format, progress }),
    )
      .catch((error: unknown) => {
        if (error instanceof UnknownOutcome) throw error;
        // A system error, such as a missing file, has a `syscall`.
        if (!(error instanceof CliError) && !(error instanceof Error && "syscall" in error)) throw error;
        const name = file === "-" ? "standard input" : file;
        throw new CliError(
          `${name}: ${messageOf(error)}\nNothing was imported.`,
          error instanceof CliError ? error.exitCode : 1,
        );
      })
      .finally(() => progress?.clear());
    console.log([...notes, `Imported ${rowCount(rows)} into ${table.name}.`].join("\n"));
  });
}

/** Settling `1.234` or finding a row at fault may take a second pass, so a pipe is first copied to a file. */
async function withRereadable<T>(file: string, work: (path: string) => Promise<T>): Promise<T> {
  if (file !== "-" && (await stat(file)).isFile()) return work(file);
  const folder = await mkdtemp(join(tmpdir(), "querygate-"));
  try {
    const copy = join(folder, "input");
    await pipeline(file === "-" ? process.stdin : createReadStream(file), createWriteStream(copy));
    return await work(copy);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
