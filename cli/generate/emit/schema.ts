import type { Catalog } from "../../../schema/catalog.ts";
import { definitions } from "./definitions.ts";
import { describeWhole } from "./description.ts";
import { dataLiteral, generatedFile } from "./syntax.ts";

/** The text of `schema.ts`. */
export function emitSchema(catalog: Catalog): string {
  const schema = "export const schema: q.Schema<{ tables: Tables; functions: Functions; queries: Queries }> = ";
  const builders = ["tables", "functions", "queries"].map(
    (name) => `export const ${name} = /* @__PURE__ */ q.${name}Of(schema);`,
  );
  return generatedFile("The whole database, for the policy and the worker. Apps import client.ts instead.", [
    ...definitions(describeWhole(catalog)),
    `${schema}${dataLiteral(catalog, schema.length)};`,
    builders.join("\n"),
  ]);
}
