/** The schema of a value as it travels. The `x-` keys tell the generator what the SDK turns it into. */
import type { DialectName } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { kindOf } from "../../sdk/from-catalog.ts";
import { type JsonSchema, listOf, objectOf } from "./json-schema.ts";

/** A request tags what JSON lacks, while a result leaves that to its shape. */
export type Direction = "request" | "result";

export function valueSchema(type: ValueType, dialect: DialectName, direction: Direction): JsonSchema {
  return {
    ...wireForm(type, dialect, direction),
    "x-kind": kindOf(type, dialect),
    ...(type.as && { "x-as": type.as }),
    ...(type.typescript && { "x-typescript": type.typescript }),
  };
}

export function orNull(schema: JsonSchema): JsonSchema {
  const labels = schema.enum;
  return { ...schema, type: [schema.type, "null"].flat(), ...(Array.isArray(labels) && { enum: [...labels, null] }) };
}

function wireForm(type: ValueType, dialect: DialectName, direction: Direction): JsonSchema {
  const text = { type: "string" };
  const tagged = (tag: string, schema: JsonSchema): JsonSchema =>
    direction === "request" ? objectOf({ [tag]: schema }) : schema;
  const kind = type.as === "json" ? "json" : type.kind;
  switch (kind) {
    case "boolean":
    case "integer":
      return { type: kind };
    case "float":
      return { type: "number" };
    case "bigint":
      return tagged("$bigint", { ...text, format: "int64" });
    case "bytes":
      return tagged("$bytes", { ...text, contentEncoding: "base64" });
    case "decimal":
    case "uuid":
    case "date":
      return { ...text, format: kind };
    case "time":
      return { ...text, format: "time-local" };
    case "timestamp":
      return { ...text, format: "date-time-local" };
    case "timestamptz":
      return { ...text, format: "date-time" };
    case "text":
      return type.length === undefined ? text : { ...text, maxLength: type.length };
    case "enum":
      return { ...text, enum: type.values ?? [] };
    case "json":
      if (direction === "request") return { type: ["object", "array", "string", "number", "boolean"] };
      return { ...text, contentMediaType: "application/json" };
    case "hstore":
      return { type: "object", additionalProperties: orNull(text) };
    case "array":
      return listOf(valueSchema(type.element ?? { kind: "text" }, dialect, direction));
    case "row": {
      if (direction === "result") return text;
      const fields = (type.fields ?? []).map(([key, field]) => [key, orNull(valueSchema(field, dialect, direction))]);
      return objectOf(Object.fromEntries(fields), []);
    }
    case "other":
      return text;
  }
}
