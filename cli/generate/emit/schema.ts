import type { Catalog } from "../../../schema/catalog.ts";
import { definitions } from "./definitions.ts";
import { describeWhole } from "./description.ts";
import { dataLiteral, generatedFile, indented, objectLiteral, propertyName } from "./syntax.ts";

const onDemand = `/** Builds each table when it is first used, so that a large schema does not slow a worker's start. */
function onDemand<T>(builders: Record<string, () => T>): Record<string, T> {
  const built = {};
  for (const [name, build] of Object.entries(builders)) {
    let table: T | undefined;
    Object.defineProperty(built, name, { enumerable: true, get: () => (table ??= build()) });
  }
  return built;
}`;

/** The text of `schema.ts`. */
export function emitSchema(catalog: Catalog): string {
  const declaration = "export const schema: q.Schema<{ tables: Tables; functions: Functions; queries: Queries }> = ";
  const properties = Object.entries(catalog).map(
    ([key, value]) => `${key}: ${key === "tables" ? tablesOnDemand(catalog) : dataLiteral(value, key.length + 4, 2)}`,
  );
  const builders = ["tables", "functions", "queries"].map(
    (name) => `export const ${name} = /* @__PURE__ */ q.${name}Of(schema);`,
  );
  return generatedFile("The whole database, for the policy and the worker. Apps import client.ts instead.", [
    ...definitions(describeWhole(catalog)),
    onDemand,
    `${declaration}${objectLiteral(properties, declaration.length)};`,
    builders.join("\n"),
  ]);
}

/** V8 only skims a method until it is called. An arrow that minifies to one expression would be parsed in full. */
function tablesOnDemand({ tables }: Catalog): string {
  const methods = Object.entries(tables).map(
    ([key, table]) => `${propertyName(key)}() {\n${indented(`return ${dataLiteral(table, 13, 6)};`)}\n}`,
  );
  return `onDemand<q.Schema["tables"][string]>(${objectLiteral(methods, 0)})`;
}
