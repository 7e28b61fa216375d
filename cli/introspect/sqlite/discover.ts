import type { Connection } from "../../database/connection.ts";
import type { Context, Discovery } from "../found.ts";
import { overrideColumns } from "../overrides.ts";
import { readKeyNulls, readSpellings, readUndeclared } from "./stored.ts";
import { readObjects, readTables } from "./tables.ts";
import { declaredType } from "./types.ts";

export async function discoverSqlite(connection: Connection, context: Context): Promise<Discovery> {
  const objects = await readObjects(connection);
  const declared = await readKeyNulls(connection, await readTables(connection, objects, context), context);
  const typed = await readUndeclared(connection, declared, context);
  const overridden = typed.map((table) => ({
    ...table,
    columns: overrideColumns("tables", table, table.columns, context),
  }));
  return {
    tables: await readSpellings(connection, overridden, context),
    routines: [],
    typeNamed(name) {
      const type = declaredType(name, context);
      return type.kind === "other" && !Object.hasOwn(context.settings.types, name) ? undefined : type;
    },
  };
}
