import type { Command } from "commander";
import { CliError, usageExitCode } from "../cli-error.ts";
import type { ConfigFlags } from "../config/load.ts";
import { rowCount } from "../data/progress.ts";
import { repeated, wholeNumber, withDatabase, withDatabaseFlags } from "../database/flags.ts";

interface Flags extends ConfigFlags {
  readonly rows: number;
  readonly seed: number;
  readonly values?: readonly string[];
}

export function register(program: Command): void {
  withDatabaseFlags(program.command("seed"))
    .description("add made-up rows that respect keys, types, lengths and nullability")
    .argument("[tables...]", "each TABLE or TABLE=ROWS (default: every table)")
    .option("--rows <count>", "rows for each table", wholeNumber, 10)
    .option("--seed <number>", "the same seed gives the same rows", wholeNumber, 1)
    .option("--values <table.column=a,b,c>", "choose a column's values from these (repeatable)", repeated)
    .action(run);
}

async function run(tables: readonly string[], flags: Flags): Promise<void> {
  const { readChoices, seedDatabase } = await import("../data/seed.ts");
  const { catalogForData, findTable } = await import("../data/tables.ts");
  const wanted = tables.map((given) => {
    const [, name = given, count = flags.rows] = /^(.+)=(\d+)$/.exec(given) ?? [];
    return { name, count: Number(count) };
  });
  await withDatabase(flags, async (connection, config) => {
    const catalog = await catalogForData(
      connection,
      config,
      wanted.map(({ name }) => name),
    );
    const counts = Object.fromEntries(wanted.map(({ name, count }) => [findTable(catalog, name).key, count]));
    const made = await seedDatabase(connection, catalog, {
      seed: flags.seed,
      rows: wanted.length > 0 ? counts : flags.rows,
      values: readChoices(catalog, flags.values ?? []),
    });
    if (made.length === 0)
      throw new CliError(`${connection.label} has no tables. Run "querygate migrate up" first.`, usageExitCode);
    for (const { table, rows, asked } of made) {
      const shortfall = rows.length < asked ? `, not ${asked}: its keys allow no more` : "";
      console.log(`Added ${rowCount(rows.length)} to ${catalog.tables[table]?.name}${shortfall}.`);
    }
  });
}
