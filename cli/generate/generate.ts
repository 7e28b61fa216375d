import { CliError } from "../cli-error.ts";
import { type Config, databaseUrl } from "../config/load.ts";
import type { OnRead } from "../config/load-module.ts";
import { withConnection } from "../database/connect.ts";
import { catalogChanges, driftOf } from "./drift.ts";
import { type OutputFile, shown, writeOutput } from "./output-file.ts";
import { catalogFile, clientFile, loadPolicy, policyFiles } from "./outputs.ts";
import { readCatalog } from "./read-catalog.ts";
import { fetchDocument } from "./remote-document.ts";

export interface GenerateOptions {
  /** Write nothing, and fail if anything would change. */
  readonly check?: boolean;
  /** A gateway to take the client from, in place of the database and the policy. */
  readonly from?: string;
  readonly onRead?: OnRead;
}

/** Brings the generated files up to date, and prints what it did. */
export async function generate(config: Config, { check = false, from, onRead }: GenerateOptions = {}): Promise<void> {
  const deliver = check ? verify : write;
  if (from !== undefined) return deliver([await clientFile(await fetchDocument(from), config.out)]);

  const { catalog, warnings } = await withConnection(databaseUrl(config), { cwd: config.root }, (connection) =>
    readCatalog(connection, config, onRead),
  );
  for (const warning of warnings) console.warn(`Warning: ${warning}`);
  // The policy imports this file, so it is settled first.
  await deliver([catalogFile(catalog, config)]);
  if (config.typesOnly || config.policy === undefined) return;

  const policy = await loadPolicy(config.policy, onRead);
  if (catalogChanges(policy.catalog, catalog).length > 0) {
    console.warn(`Warning: ${shown(config.policy)} imports another schema than the one in ${shown(config.out)}.`);
  }
  await deliver(await policyFiles(policy, config.out));
}

async function write(files: readonly OutputFile[]): Promise<void> {
  for (const file of files) {
    console.log((await writeOutput(file)) ? `Wrote ${shown(file.path)}` : `${shown(file.path)} is up to date`);
  }
}

async function verify(files: readonly OutputFile[]): Promise<void> {
  const reports = (await Promise.all(files.map(driftOf))).filter(Boolean);
  if (reports.length > 0) throw new CliError(`${reports.join("\n")}\nRun "querygate generate" and commit the result.`);
  for (const { path } of files) console.log(`${shown(path)} is up to date`);
}
