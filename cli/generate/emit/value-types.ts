import { type GlobalContext, type SchemaObject, transformSchemaObject } from "openapi-typescript";
import ts from "typescript";
import { lookup } from "../../../schema/catalog.ts";
import { customType, printType } from "./custom-type.ts";
import type { ValueSchema } from "./description.ts";

export type TypeOf = (schema: ValueSchema) => string;

/**
 * We call openapi-typescript's schema step alone. Its entry point would first fetch whatever addresses a document
 * refers to.
 */
const context = {
  discriminators: { objects: {}, refsHandled: [] },
  transform: (schema: SchemaObject) =>
    typeof schema.type === "string" && "x-decoded" in schema
      ? ts.factory.createTypeReferenceNode(`${schema["x-decoded"]}`)
      : undefined,
} satisfies Partial<GlobalContext> as Partial<GlobalContext> as GlobalContext;

/** Gives the type that the app sees for a value. `json` names the type of a JSON document. */
export function valueTypes(json: string): TypeOf {
  const decodedAs = {
    bigint: "bigint",
    bytes: "Uint8Array",
    hstore: "Record<string, string | null>",
    Date: "Date",
    json,
    jsonb: json,
  };

  /** Marks the values that the SDK decodes into something that JSON lacks. */
  function marked({ type, enum: labels, items, properties, ...schema }: ValueSchema): object {
    const custom = schema["x-typescript"];
    const decoded = custom ? customType(custom) : lookup(decodedAs, schema["x-as"] ?? schema["x-kind"] ?? "");
    if (decoded) return { type: [type].flat().includes("null") ? ["string", "null"] : "string", "x-decoded": decoded };
    if (labels) return { enum: labels };
    const fields = Object.entries(properties ?? {}).map(([key, field]) => [key, marked(field)]);
    return { type, items: items && marked(items), properties: Object.fromEntries(fields) };
  }

  const known = new Map<string, string>();
  return ({ description, ...schema }) => {
    const key = JSON.stringify(schema);
    const type = known.get(key) ?? printType(transformSchemaObject(marked(schema) as SchemaObject, { ctx: context }));
    known.set(key, type);
    return type;
  };
}
