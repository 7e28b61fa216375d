import type { Catalog } from "../../../schema/catalog.ts";
import { definitions } from "./definitions.ts";
import { describeWhole } from "./description.ts";
import { dataLiteral, generatedFile, objectLiteral } from "./syntax.ts";

/** An engine only skims a function until it is called, which is several times quicker than building its objects. */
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
  const schema = objectLiteral({ ...catalog }, declaration.length, 0, (value, used, indent, key) =>
    key === "tables" ? tablesOnDemand(catalog, used, indent) : dataLiteral(value, used, indent),
  );
  const builders = ["tables", "functions", "queries"].map(
    (name) => `export const ${name} = /* @__PURE__ */ q.${name}Of(schema);`,
  );
  return generatedFile("The whole database, for the policy and the worker. Apps import client.ts instead.", [
    ...definitions(describeWhole(catalog)),
    onDemand,
    `${declaration}${schema};`,
    builders.join("\n"),
  ]);
}

function tablesOnDemand({ tables }: Catalog, used: number, indent: number): string {
  const call = 'onDemand<q.Schema["tables"][string]>(';
  const builders = objectLiteral(tables, used + call.length, indent, (table, before, inner) => {
    return `() => (${dataLiteral(table, before + "() => ()".length, inner)})`;
  });
  return `${call}${builders})`;
}
