import { readdir, readFile } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import type { NamedQuery } from "../../schema/catalog.ts";
import { CliError, messageOf } from "../cli-error.ts";
import type { Context, Discovery } from "../introspect/found.ts";
import { clientName } from "../introspect/names.ts";
import { settingError } from "../introspect/setting-error.ts";
import type { TypeNamed } from "../introspect/type-names.ts";
import { namedQuery } from "./named-query.ts";
import { readSqlFile } from "./sql-file.ts";

/** Checks every `.sql` file under a folder, and fails with the mistakes of all of them. */
export async function readQueries(
  folder: string,
  found: Discovery,
  typeNamed: TypeNamed,
  context: Context,
): Promise<Record<string, NamedQuery>> {
  const files = await sqlFilesIn(folder);
  if (files.length === 0) return {};
  const paths = new Map<string, string>();
  const queries: [string, NamedQuery][] = [];
  const problems: string[] = [];
  const describer = await found.describer();
  try {
    for (const file of files) {
      const path = relative(".", join(folder, file));
      const name = clientName(file.slice(0, -".sql".length).replaceAll("/", "_"), "query", context);
      try {
        if (paths.has(name)) throw new CliError(`${path}: ${paths.get(name)} is called ${name} too. Rename one`);
        paths.set(name, path);
        const parsed = readSqlFile(path, await readText(path), context.dialect, typeNamed);
        queries.push([name, await namedQuery(name, parsed, describer, context)]);
      } catch (error) {
        if (!(error instanceof CliError)) throw error;
        problems.push(error.message);
      }
    }
  } finally {
    describer.close?.();
  }
  if (problems.length > 0) throw new CliError(problems.join("\n"));
  return Object.fromEntries(queries);
}

async function sqlFilesIn(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { recursive: true }).catch((error: unknown) => {
    throw settingError("queries", messageOf(error));
  });
  const paths = entries.map((entry) => entry.replaceAll(sep, "/"));
  // Editors keep their lock and swap files under names that start with a dot.
  return paths.filter((path) => /\.sql$/i.test(path) && !/(^|\/)\./.test(path)).sort();
}

async function readText(path: string): Promise<string> {
  try {
    // The same files must come out whichever line ends git checks out.
    return new TextDecoder("utf-8", { fatal: true }).decode(await readFile(path)).replaceAll("\r\n", "\n");
  } catch (error) {
    throw new CliError(`${path}: ${messageOf(error)}`);
  }
}
