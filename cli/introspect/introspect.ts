import type { Catalog } from "../../schema/catalog.ts";
import { type CatalogSettingsInput, catalogSettings } from "../config/settings.ts";
import type { Connection } from "../database/connection.ts";
import { readQueries } from "../queries/read-queries.ts";
import type { Context } from "./found.ts";
import type { Mapping } from "./overrides.ts";
import { discoverPostgres } from "./postgres/discover.ts";
import { catalogFunctions } from "./routines.ts";
import { discoverSqlite } from "./sqlite/discover.ts";
import { catalogTables } from "./tables.ts";
import { typeReader } from "./type-names.ts";

export interface IntrospectOptions {
  readonly settings?: CatalogSettingsInput;
  readonly mappings?: readonly Mapping[];
  /** The folder of named `.sql` files. */
  readonly queries?: string;
}

export interface Introspection {
  readonly catalog: Catalog;
  /** One sentence for each object that was left out or needs a word in the config. */
  readonly warnings: string[];
}

/** Reads a database into a catalog. It writes nothing, and the same database always gives the same JSON. */
export async function introspect(connection: Connection, options: IntrospectOptions = {}): Promise<Introspection> {
  const { dialect } = connection;
  const settings = catalogSettings.parse(options.settings ?? {});
  const { schemas = ["public"] } = settings;
  const warnings: string[] = [];
  const context: Context = {
    dialect,
    settings,
    mappings: options.mappings ?? [],
    defaultSchema: dialect === "sqlite" ? undefined : schemas.includes("public") ? "public" : schemas[0],
    warn: (message) => warnings.push(message),
  };
  const found = await (dialect === "postgres" ? discoverPostgres : discoverSqlite)(connection, context);
  const typeNamed = typeReader(found.typeNamed, context);
  const catalog: Catalog = {
    format: 1,
    dialect,
    tables: catalogTables(found.tables, context),
    functions: catalogFunctions(found.routines, typeNamed, context),
    queries: options.queries === undefined ? {} : await readQueries(options.queries, found, typeNamed, context),
  };
  // Absent means false, which keeps schema.ts short.
  return {
    catalog: JSON.parse(JSON.stringify(catalog, (_, value) => (value === false ? undefined : value))),
    warnings,
  };
}
