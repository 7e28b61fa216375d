/** Generates again whenever the schema, the config or a file that they lead to changes. */
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { DialectName } from "../../schema/catalog.ts";
import { CliError } from "../cli-error.ts";
import { type Config, type ConfigFlags, databaseUrl, loadConfig } from "../config/load.ts";
import { withConnection } from "../database/connect.ts";
import { generate } from "./generate.ts";
import { fetchDocument } from "./remote-document.ts";

export interface WatchOptions {
  readonly from?: string;
  readonly intervalMs: number;
  readonly signal: AbortSignal;
}

const catalogs = [
  "class",
  "attribute",
  "attrdef",
  "constraint",
  "index",
  "type",
  "enum",
  "proc",
  "description",
  "namespace",
];

/** Neither database announces a schema change, so we poll for a cheap sign of one. A changed row has a new `xmin`. */
const versionSql: Record<DialectName, string> = {
  postgres: catalogs
    .map((name) => `SELECT count(*) || ':' || sum(xmin::text::int8) FROM pg_catalog.pg_${name}`)
    .join(" UNION ALL "),
  sqlite: "SELECT sql FROM sqlite_master",
};

export async function watch(flags: ConfigFlags, { from, intervalMs, signal }: WatchOptions): Promise<void> {
  /** Each of the user's modules, with its stamp from when it was last read or looked at. */
  const modules = new Map<string, Promise<string>>();
  let seen: string | undefined;
  let lastProblem: string | undefined;
  while (!signal.aborted) {
    try {
      const config = await loadConfig(flags);
      const state = JSON.stringify([config, from === undefined ? await inputsOf(config) : await fetchDocument(from)]);
      if ((await restamp(modules)) || state !== seen) {
        seen = state;
        lastProblem = undefined;
        await generate(config, { from, onRead: (path) => modules.set(path, stampOf(path)) });
      }
    } catch (error) {
      if (!(error instanceof CliError)) throw error;
      if (error.message !== lastProblem) console.error(error.message);
      lastProblem = error.message;
    }
    await setTimeout(intervalMs, undefined, { signal }).catch(() => {});
  }
}

async function inputsOf(config: Config): Promise<unknown> {
  const { queries, root } = config;
  const version = await withConnection(databaseUrl(config), { cwd: root }, (connection) =>
    connection.query(versionSql[connection.dialect]),
  );
  const names = queries === undefined ? [] : await readdir(queries, { recursive: true }).catch(() => []);
  return [version, names, await Promise.all(names.map((name) => stampOf(join(queries ?? "", name))))];
}

/** Gives whether any module has changed. */
async function restamp(modules: Map<string, Promise<string>>): Promise<boolean> {
  let changed = false;
  for (const [path, stamp] of modules) {
    modules.set(path, stampOf(path));
    if ((await stamp) !== (await modules.get(path))) changed = true;
  }
  return changed;
}

function stampOf(path: string): Promise<string> {
  return stat(path).then(
    ({ mtimeMs, size }) => `${mtimeMs}:${size}`,
    () => "missing",
  );
}
