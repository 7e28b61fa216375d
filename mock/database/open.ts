import type { Catalog } from "../../schema/catalog.ts";
import { formatTable, serviceMigrations } from "../../schema/service-tables.ts";
import { describe } from "../../worker/drivers/failures.ts";
import type { MemoryDatabase } from "./memory-database.ts";
import { type Structure, structureOf } from "./tables.ts";

/** A list of SQL texts in order, or texts by file name, as Vite's `import.meta.glob` gives them. */
export type Migrations = readonly string[] | Readonly<Record<string, string>>;

/** An in-memory database of the catalog's dialect, with our service tables and the app's. */
export async function openDatabase(catalog: Catalog, migrations: Migrations | undefined): Promise<MemoryDatabase> {
  const { script, defaults }: Structure = migrations ? { script: "", defaults: [] } : structureOf(catalog);
  const scripts = migrations ? inOrder(migrations) : [["the tables of the schema", script] as const];
  const texts = scripts.map(([, sql]) => sql);
  // Each engine is megabytes, and an app has installed only its own.
  const database =
    catalog.dialect === "postgres"
      ? await (await import("./postgres.ts")).openPostgres(texts)
      : await (await import("./sqlite.ts")).openSqlite();

  // On D1 the service tables are among the app's migration files.
  if (!texts.some((sql) => sql.includes(`CREATE TABLE ${formatTable}`))) {
    await database.script(serviceMigrations(catalog.dialect).flat().join(";"));
  }
  for (const [name, sql] of scripts.filter(([, text]) => text.trim() !== "")) {
    await database.script(sql).catch(async (cause) => {
      await database.close();
      throw new Error(`createMock: ${name} failed: ${describe(cause)}`, { cause });
    });
  }
  for (const { column, sql } of defaults) {
    await database.script(sql).catch((cause) => {
      console.warn(`createMock: ${column} has no default here (${describe(cause)}). Pass migrations to give it one.`);
    });
  }
  return database;
}

function inOrder(migrations: Migrations): (readonly [name: string, sql: string])[] {
  const named = Array.isArray(migrations)
    ? migrations.map((sql, index) => [`migrations[${index}]`, sql] as const)
    : Object.entries(migrations)
        .filter(([name]) => !/(^|\/)down\/|\.down\.sql$/.test(name))
        .sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
  if (named.length === 0) throw new TypeError("createMock: migrations is empty. Leave it out to use the schema.");
  for (const [name, sql] of named) {
    if (typeof sql !== "string") throw new TypeError(`createMock: ${name} must be SQL text, not ${typeof sql}`);
  }
  return named;
}
