import { CliError, usageExitCode } from "../cli-error.ts";
import { type Connection, DatabaseError, type SqlStatement } from "../database/connection.ts";
import { type MigrationFile, readDownFile, readMigrations } from "./files.ts";
import { type Applied, expectHistory, openHistory, readHistory, recordApplied, recordReverted } from "./history.ts";
import { migrateServiceTables, readServiceFormat, type ServiceFormat } from "./service.ts";
import { type Step, stepsOf } from "./steps.ts";

export interface MigrateOptions {
  /** It need not exist. On D1, wrangler's `migrations_dir` takes its place. */
  readonly folder: string;
  /** Gets one line for each thing done, as it is done. */
  readonly report?: (line: string) => void;
}

export interface MigrationState {
  readonly name: string;
  /** `edited` and `missing` files were applied, and have since changed or gone. */
  readonly state: "applied" | "pending" | "edited" | "missing";
  readonly appliedAt?: string;
}

/** Applies our service tables and then every pending file, or those up to `to`. Gives the names that this call applied. */
export async function migrateUp(
  connection: Connection,
  options: MigrateOptions & { readonly to?: string | undefined },
): Promise<string[]> {
  const { report = () => {}, to } = options;
  const files = readMigrations(folderOf(connection, options));
  const wanted = to === undefined ? files : files.slice(0, indexOfName(files, to) + 1);
  await migrateServiceTables(connection, report);
  const applied: string[] = [];
  for (;;) {
    const history = await readHistory(connection);
    const next = wanted.find((file) => !history.some(({ name }) => name === file.name));
    // With nothing to apply, a missing file only means that this checkout is older than the database.
    refuseChanged(compare(files, history).filter(({ state }) => next || state !== "missing"));
    if (!next) return applied;
    if (!(await runFile(connection, next, history, recordApplied(connection, next)))) continue;
    applied.push(next.name);
    report(`Applied ${next.name}`);
  }
}

/** Reverts the latest migration, the latest `steps`, or all that came after `to`. Gives their names. */
export async function migrateDown(
  connection: Connection,
  options: MigrateOptions & { readonly steps?: number | undefined; readonly to?: string | undefined },
): Promise<string[]> {
  const { report = () => {}, steps = 1, to } = options;
  const folder = folderOf(connection, options);
  await readServiceFormat(connection);
  const history = await readHistory(connection);
  const kept = to === undefined ? Math.max(0, history.length - steps) : indexOfName(history, to) + 1;
  // All are read first, so that a missing one stops the run before it starts.
  const downFiles = history
    .slice(kept)
    .map(({ name }) => readDownFile(folder, name))
    .reverse();
  for (const file of downFiles) {
    if (!(await runFile(connection, file, history, recordReverted(connection, file.name)))) {
      throw new CliError(`Another runner changed the history meanwhile, so this one did not revert ${file.name}.`);
    }
    history.pop();
    report(`Reverted ${file.name}`);
  }
  return downFiles.map(({ name }) => name);
}

/** Changes nothing. */
export async function migrationStatus(
  connection: Connection,
  options: MigrateOptions,
): Promise<{ service: ServiceFormat; migrations: MigrationState[] }> {
  const service = await readServiceFormat(connection);
  return { service, migrations: compare(readMigrations(folderOf(connection, options)), await readHistory(connection)) };
}

export function refuseChanged(migrations: readonly MigrationState[]): void {
  const faults = migrations.flatMap(({ name, state }) => {
    if (state === "edited")
      return `${name} was edited after it was applied. Restore it, and put the change in a new migration.`;
    return state === "missing" ? `${name} was applied, and its file is gone. Restore it under that name.` : [];
  });
  if (faults.length > 0) throw new CliError(faults.join("\n"));
}

function folderOf(connection: Connection, options: MigrateOptions): string {
  return connection.d1?.migrationsFolder ?? options.folder;
}

function compare(files: readonly MigrationFile[], history: readonly Applied[]): MigrationState[] {
  const pending = new Map(files.map((file) => [file.name, file]));
  const applied = history.map(({ name, checksum, appliedAt }): MigrationState => {
    const file = pending.get(name);
    pending.delete(name);
    // Wrangler's own history has no checksums, and lets old files be deleted.
    if (checksum === null || checksum === file?.checksum) return { name, appliedAt, state: "applied" };
    return { name, appliedAt, state: file ? "edited" : "missing" };
  });
  return [...applied, ...[...pending.keys()].map((name): MigrationState => ({ name, state: "pending" }))];
}

/** Finds a migration by its file name, with or without `.sql`, or by its number. */
function indexOfName(migrations: readonly { readonly name: string }[], given: string): number {
  const index = migrations.findLastIndex(
    ({ name }) =>
      name === given || name === `${given}.sql` || Number.parseInt(name, 10) === Number(given || Number.NaN),
  );
  if (index >= 0) return index;
  const names = migrations.map(({ name }) => name).join(", ");
  throw new CliError(`--to ${given} is not one of: ${names || "(none)"}.`, usageExitCode);
}

/** Runs a file and its record as one transaction. False means that another runner moved first, and nothing was done. */
async function runFile(
  connection: Connection,
  file: MigrationFile,
  history: readonly Applied[],
  record: readonly SqlStatement[],
): Promise<boolean> {
  const { steps, foreignKeys } = await stepsOf(connection, file);
  // The record goes first, since the file may change the search path or the role.
  const all: Step[] = [...openHistory(connection), expectHistory(connection, history), ...record, ...steps];
  try {
    await connection.alter(all, { foreignKeys });
    return true;
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    const explain = all[error.statement ?? -1]?.explain;
    if (explain) throw new CliError(`${explain(error)}\nNothing in this file was applied.`);
    const now = await readHistory(connection).catch(() => history);
    if (now.length !== history.length) return false;
    throw new CliError(`${file.path}: ${error.message}${error.detail ? ` (${error.detail})` : ""}`);
  }
}
