import type { Extensions } from "@electric-sql/pglite";
import { lookup } from "../../schema/catalog.ts";
import { missingPackage } from "../missing-package.ts";

/** Spelled out, since a bundler cannot follow a computed import. */
const modules: Readonly<Record<string, () => Promise<object>>> = {
  btree_gin: () => import("@electric-sql/pglite/contrib/btree_gin").catch(missing),
  btree_gist: () => import("@electric-sql/pglite/contrib/btree_gist").catch(missing),
  citext: () => import("@electric-sql/pglite/contrib/citext").catch(missing),
  cube: () => import("@electric-sql/pglite/contrib/cube").catch(missing),
  earthdistance: () => import("@electric-sql/pglite/contrib/earthdistance").catch(missing),
  fuzzystrmatch: () => import("@electric-sql/pglite/contrib/fuzzystrmatch").catch(missing),
  hstore: () => import("@electric-sql/pglite/contrib/hstore").catch(missing),
  intarray: () => import("@electric-sql/pglite/contrib/intarray").catch(missing),
  ltree: () => import("@electric-sql/pglite/contrib/ltree").catch(missing),
  moddatetime: () => import("@electric-sql/pglite/contrib/moddatetime").catch(missing),
  pg_stat_statements: () => import("@electric-sql/pglite/contrib/pg_stat_statements").catch(missing),
  pg_trgm: () => import("@electric-sql/pglite/contrib/pg_trgm").catch(missing),
  pgcrypto: () => import("@electric-sql/pglite/contrib/pgcrypto").catch(missing),
  tablefunc: () => import("@electric-sql/pglite/contrib/tablefunc").catch(missing),
  unaccent: () => import("@electric-sql/pglite/contrib/unaccent").catch(missing),
  "uuid-ossp": () => import("@electric-sql/pglite/contrib/uuid_ossp").catch(missing),
  vector: () =>
    import("@electric-sql/pglite-pgvector").catch(
      missingPackage("@electric-sql/pglite-pgvector", "Mocking a database with pgvector"),
    ),
};

export const missing = missingPackage("@electric-sql/pglite", "Mocking a Postgres database");

/** The extensions that these scripts create. PGlite must be given them before it starts. */
export async function extensionsFor(scripts: readonly string[]): Promise<Extensions> {
  const creations = scripts.join("\n").matchAll(/\bCREATE\s+EXTENSION\s+(?:IF\s+NOT\s+EXISTS\s+)?"?([\w-]+)/gi);
  const loaded = await Promise.all(Array.from(creations, ([, name = ""]) => lookup(modules, name.toLowerCase())?.()));
  // Each module exports its extension under the name that PGlite wants.
  return Object.assign({}, ...loaded);
}
