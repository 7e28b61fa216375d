import { relative } from "node:path";
import { CliError } from "../cli-error.ts";
import type { Config } from "../config/load.ts";
import type { OnRead } from "../config/load-module.ts";
import type { Connection } from "../database/connection.ts";
import { type Introspection, introspect } from "../introspect/introspect.ts";
import type { Mapping } from "../introspect/overrides.ts";

/** Introspects with everything that the config asks for: its settings, mapping functions and `.sql` files. */
export async function readCatalog(connection: Connection, config: Config, onRead?: OnRead): Promise<Introspection> {
  const mappings = config.mappings === undefined ? [] : await loadMappings(config.mappings, onRead);
  return introspect(connection, { settings: config.catalog, mappings, queries: config.queries });
}

async function loadMappings(path: string, onRead: OnRead | undefined): Promise<Mapping[]> {
  const { loadModule } = await import("../config/load-module.ts");
  const mappings = [(await loadModule(path, onRead)).default].flat();
  if (mappings.every((mapping) => typeof mapping === "function")) return mappings as Mapping[];
  throw new CliError(`${relative(".", path)}: the default export must be a function or a list of functions.`);
}
