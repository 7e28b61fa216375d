import { definitions } from "./definitions.ts";
import { readDocument } from "./description.ts";
import { dataLiteral, generatedFile } from "./syntax.ts";

/** The text of `client.ts`, from a gateway's OpenAPI document, which need not be trusted. */
export async function emitClient(document: unknown): Promise<string> {
  const description = readDocument(document);
  return generatedFile("What the gateway's policy exposes, for apps.", [
    ...definitions(description),
    `export const connect = q.createClient<"${description.dialect}">;`,
    builders("Tables", description.tables, ({ info }) => info),
    builders("Functions", description.functions, (overloads) => overloads.map(({ info }) => info)),
    builders("Queries", description.queries, ({ info }) => info),
  ]);
}

function builders<T>(type: string, entries: Readonly<Record<string, T>>, infoOf: (entry: T) => object): string {
  const start = `export const ${type.toLowerCase()} = /* @__PURE__ */ q.define${type}<${type}>(`;
  const infos = Object.fromEntries(Object.entries(entries).map(([key, entry]) => [key, infoOf(entry)]));
  return `${start}${dataLiteral(infos, start.length + 1)});`;
}
