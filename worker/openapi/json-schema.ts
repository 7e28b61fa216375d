/** The little of JSON Schema that the document's own code needs to name. */
export type JsonSchema = Readonly<Record<string, unknown>>;

export const schemaPrefix = "#/components/schemas/";

export function reference(name: string): { readonly $ref: string } {
  return { $ref: schemaPrefix + name };
}

/** An object with exactly these keys. */
export function objectOf(
  properties: Readonly<Record<string, JsonSchema>>,
  required = Object.keys(properties),
): JsonSchema {
  return { type: "object", properties, required, additionalProperties: false };
}

export function listOf(items: JsonSchema): JsonSchema {
  return { type: "array", items };
}
