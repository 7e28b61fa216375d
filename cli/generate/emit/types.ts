import type { Catalog } from "../../../schema/catalog.ts";
import { describeWhole } from "./description.ts";
import { namedTables, rowTypes } from "./row-types.ts";
import { generatedFile, interfaceDeclaration, memberName } from "./syntax.ts";
import { typeNames } from "./type-names.ts";
import { valueTypes } from "./value-types.ts";

/** The types-only output, for use with other libraries. It does not import Querygate. */
export function emitTypes(catalog: Catalog): string {
  const typeOf = valueTypes("Json");
  const tables = namedTables(describeWhole(catalog), typeNames());
  return generatedFile("The rows of every table and view, as types alone.", [
    "export type Json = string | number | boolean | (Json | null)[] | { [key: string]: Json | null };",
    ...tables.flatMap((table) => rowTypes(table, typeOf)),
    interfaceDeclaration(
      "Database",
      tables.map(({ key, typeName }) => `${memberName(key)}: ${typeName}`),
    ),
  ]);
}
