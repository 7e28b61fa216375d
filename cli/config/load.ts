import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { parse, TomlError } from "smol-toml";
import { CliError, messageOf, usageExitCode } from "../cli-error.ts";
import { type Environment, expand, readEnvironment } from "./environment.ts";
import { type CatalogSettings, describeIssues, type FileSettings, fileSettings } from "./settings.ts";

export const defaultConfigFile = "querygate.toml";

/** Flags win over the file. Their paths are relative to the working directory, and the file's to the file. */
export interface ConfigFlags {
  readonly config?: string;
  readonly url?: string;
  readonly out?: string;
  readonly policy?: string;
  readonly migrations?: string;
  readonly queries?: string;
  readonly typesOnly?: boolean;
}

/** Every path is absolute, that of a `file:` URL included. */
export interface Config {
  /** Undefined where there is no config file. */
  readonly file: string | undefined;
  /** The config file's folder, or else the working directory. */
  readonly root: string;
  /** Undefined if none is given or one of `unsetVariables` is needed for it. `databaseUrl` says which. */
  readonly url: string | undefined;
  readonly unsetVariables: readonly string[];
  readonly out: string;
  readonly policy: string | undefined;
  readonly migrations: string;
  readonly queries: string | undefined;
  readonly mappings: string | undefined;
  readonly typesOnly: boolean;
  readonly dev: FileSettings["dev"];
  readonly catalog: CatalogSettings;
}

export async function loadConfig(flags: ConfigFlags = {}): Promise<Config> {
  const shownName = flags.config ?? (existsSync(defaultConfigFile) ? defaultConfigFile : undefined);
  const file = shownName === undefined ? undefined : resolve(shownName);
  const root = file === undefined ? process.cwd() : dirname(file);
  const settings = shownName === undefined ? fileSettings.parse({}) : await readSettings(shownName);
  const { url, authToken, out, policy, migrations, queries, mappings, typesOnly, dev, ...catalog } = settings;
  const inRoot = (path: string | undefined): string | undefined => path && resolve(root, path);
  const environment = await readEnvironment(root);
  return {
    file,
    root,
    // The file's token is for the file's database, and must not be sent to another.
    ...(flags.url === undefined
      ? urlFromSettings(url, authToken, environment, root)
      : { url: absoluteUrl(flags.url, process.cwd()), unsetVariables: [] }),
    out: resolve(flags.out ?? resolve(root, out)),
    policy: flags.policy ? resolve(flags.policy) : inRoot(policy),
    migrations: resolve(flags.migrations ?? resolve(root, migrations)),
    queries: flags.queries ? resolve(flags.queries) : inRoot(queries),
    mappings: inRoot(mappings),
    typesOnly: flags.typesOnly ?? typesOnly,
    dev: { ...dev, wrangler: inRoot(dev.wrangler), seed: inRoot(dev.seed) },
    catalog,
  };
}

/** The URL, for a command that cannot do without one. */
export function databaseUrl(config: Config): string {
  if (config.url !== undefined) return config.url;
  const unset = config.unsetVariables.join(" and ");
  throw new CliError(
    unset
      ? `The config's url needs ${unset}. Set it in the environment, .dev.vars or .env, or pass --url.`
      : `No database is named. Pass --url, set DATABASE_URL, or give url in ${defaultConfigFile}.`,
    usageExitCode,
  );
}

async function readSettings(file: string): Promise<FileSettings> {
  let document: unknown;
  try {
    document = parse((await readFile(file, "utf8")).replace(/^\uFEFF/, ""));
  } catch (error) {
    // The rest of a TOML error quotes the line, which may hold a password.
    const [reason] = messageOf(error).split("\n");
    const place = error instanceof TomlError ? `${file}:${error.line}:${error.column}` : `Cannot read ${file}`;
    throw new CliError(`${place}: ${reason}`, usageExitCode);
  }
  const result = fileSettings.safeParse(document);
  if (result.success) return result.data;
  const lines = describeIssues(result.error).map((issue) => `${file}: ${issue}`);
  throw new CliError(lines.join("\n"), usageExitCode);
}

function urlFromSettings(
  template: string | undefined,
  tokenTemplate: string | undefined,
  environment: Environment,
  root: string,
): Pick<Config, "url" | "unsetVariables"> {
  const { text, unset } = template ? expand(template, environment) : { text: environment.DATABASE_URL, unset: [] };
  if (!text || unset.length > 0) return { url: undefined, unsetVariables: unset };
  const token = /^(libsql|https?|wss?):/.test(text) && expand(tokenTemplate ?? "", environment).text;
  const query = token ? `${text.includes("?") ? "&" : "?"}authToken=${encodeURIComponent(token)}` : "";
  return { url: absoluteUrl(text, root) + query, unsetVariables: [] };
}

function absoluteUrl(url: string, folder: string): string {
  const path = /^file:(?![/:])(.+)$/.exec(url)?.[1];
  return path === undefined ? url : `file:${resolve(folder.replace(/[%?#]/g, encodeURIComponent), path)}`;
}
