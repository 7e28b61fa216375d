import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatTable, serviceMigrations } from "../../schema/service-tables.ts";
import { CliError } from "../cli-error.ts";
import type { Connection } from "../database/connection.ts";
import { serviceFileName } from "./files.ts";
import { openHistory, recordForWrangler, tableExists } from "./history.ts";

export interface ServiceFormat {
  /** 0 where there are no service tables. */
  readonly found: number;
  readonly wanted: number;
}

/** Refuses a newer format, whose history this version might misread. */
export async function readServiceFormat(connection: Connection): Promise<ServiceFormat> {
  const wanted = serviceMigrations(connection.dialect).length;
  if (!(await tableExists(connection, formatTable))) return { found: 0, wanted };
  const [row] = await connection.query<{ version: number }>(`SELECT version FROM ${formatTable}`);
  if (!row) throw new CliError(`${formatTable} in ${connection.label} has lost its one row, the format version.`);
  if (row.version <= wanted) return { found: row.version, wanted };
  throw new CliError(
    `${connection.label} has service tables of format ${row.version}, and this querygate knows only format ${wanted}. Upgrade querygate.`,
  );
}

export async function migrateServiceTables(connection: Connection, report: (line: string) => void): Promise<void> {
  const { found } = await readServiceFormat(connection);
  for (const [index, statements] of serviceMigrations(connection.dialect).entries()) {
    const version = index + 1;
    const name = serviceFileName(version);
    const record = [...openHistory(connection), ...recordForWrangler(connection, name)];
    if (connection.d1) writeServiceFile(connection.d1.migrationsFolder, name, statements, report);
    if (version <= found) {
      if (connection.d1) await connection.alter(record);
      continue;
    }
    try {
      await connection.alter([...record, ...statements.map((sql) => ({ sql }))]);
      report(`Applied service tables, format ${version}`);
    } catch (error) {
      // Another runner may have got there first.
      if ((await readServiceFormat(connection)).found < version) throw error;
    }
  }
}

/** Hosted D1 is migrated by wrangler, which knows only files. */
function writeServiceFile(
  folder: string,
  name: string,
  statements: readonly string[],
  report: (line: string) => void,
): void {
  const path = join(folder, name);
  if (existsSync(path)) return;
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    path,
    `-- Querygate's service tables. Commit this file, and do not edit it.\n${statements.join(";\n")};\n`,
  );
  report(`Wrote ${path}, for "wrangler d1 migrations apply --remote"`);
}
