import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CliError, messageOf, usageExitCode } from "../cli-error.ts";

export interface MigrationFile {
  /** The file's name, which is its identity in the history. */
  readonly name: string;
  readonly path: string;
  readonly sql: string;
  readonly checksum: string;
}

/** On D1 our service tables are files too, for wrangler to apply. */
export const serviceFileName = (version: number | "*"): string => `0000_querygate_format_${version}.sql`;
export const isServiceFile = (name: string): boolean => /^0000_querygate_format_\d+\.sql$/.test(name);

/** The app's migrations, in wrangler's order: by leading number, so that 9 comes before 10, and then by name. */
export function readMigrations(folder: string): MigrationFile[] {
  return migrationNames(folder).map((name) => readMigration(join(folder, name), name));
}

/** Wrangler runs every `.sql` file beside the migrations, so ours go in a folder. The other spelling is other tools'. */
export function readDownFile(folder: string, name: string): MigrationFile {
  const own = join(folder, "down", name);
  const path = [own, join(folder, name.replace(/(\.up)?\.sql$/, ".down.sql"))].find(existsSync);
  if (!path) throw new CliError(`${name} cannot be reverted: write the statements that undo it in ${own}.`);
  return readMigration(path, name);
}

/** Makes the next migration and its down file, and gives their paths. */
export function createMigration(folder: string, title: string): [up: string, down: string] {
  const slug = (title.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []).join("_");
  if (!slug) throw new CliError("A migration's name needs a letter or a digit.", usageExitCode);
  const last = migrationNames(folder).map(leadingDigits).findLast(Boolean) ?? "0000";
  const name = `${`${BigInt(last) + 1n}`.padStart(last.length, "0")}_${slug}.sql`;
  const paths: [string, string] = [join(folder, name), join(folder, "down", name)];
  mkdirSync(join(folder, "down"), { recursive: true });
  writeFileSync(paths[0], "-- Runs in one transaction.\n", { flag: "wx" });
  if (!existsSync(paths[1])) writeFileSync(paths[1], `-- Undoes ${name}.\n`);
  return paths;
}

function migrationNames(folder: string): string[] {
  if (!existsSync(folder)) return [];
  const names = reading(folder, () => readdirSync(folder)).filter(
    (name) => /^[^.].*\.sql$/i.test(name) && !name.endsWith(".down.sql") && !isServiceFile(name),
  );
  const numberOf = (name: string): number => Number(leadingDigits(name) || Number.MAX_VALUE);
  return names.sort((a, b) => numberOf(a) - numberOf(b) || (a < b ? -1 : 1));
}

function leadingDigits(name: string): string {
  return /^\d+/.exec(name)?.[0] ?? "";
}

function readMigration(path: string, name: string): MigrationFile {
  const bytes = reading(path, () => readFileSync(path));
  const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  // The decoder drops a byte-order mark. Neither that nor the line endings of a checkout are edits.
  const sql = reading(path, () => new TextDecoder(encoding, { fatal: true }).decode(bytes));
  const checksum = createHash("sha256").update(sql.replace(/\r\n?/g, "\n").trimEnd()).digest("hex");
  return { name, path, sql, checksum };
}

function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new CliError(`Cannot read ${path}: ${messageOf(error)}`);
  }
}
