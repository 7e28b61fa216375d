import type { DialectName } from "../../schema/catalog.ts";
import { openDatabase } from "../support/databases.ts";
import { schemaOf, type Untyped } from "../support/gateway.ts";

export const dialects: readonly DialectName[] = ["sqlite", "postgres"];

/** What `querygate generate` finds in a real database that has run this script. */
export async function realSchema(dialect: DialectName, script: string): Promise<Untyped> {
  const database = await openDatabase(dialect === "sqlite" ? "libsql" : "postgres", script);
  try {
    return await schemaOf(database);
  } finally {
    await database.close();
  }
}
