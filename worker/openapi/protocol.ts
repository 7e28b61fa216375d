/** The schemas of requests, responses and errors, which are the same for every gateway. */
import * as z from "zod/mini";
import { errorStatus } from "../../schema/errors.ts";
import { requestParts, requestSchema } from "../../schema/request.ts";
import type { Leaf } from "../../schema/response.ts";
import { type JsonSchema, listOf, objectOf, reference, schemaPrefix } from "./json-schema.ts";

/** What each leaf of a shape is on the wire. */
const leaves: Readonly<Record<Leaf, string>> = {
  boolean: "true or false",
  integer: "a number",
  float: 'a number, or "NaN", "Infinity", "-Infinity" or "-0"',
  bigint: "its digits, as a string",
  decimal: "its digits, as a string",
  text: "a string",
  uuid: "a string",
  enum: "its label",
  bytes: "base64",
  date: "ISO 8601",
  time: "ISO 8601",
  timestamp: "ISO 8601 without a zone",
  timestamptz: "ISO 8601 in UTC",
  Date: "ISO 8601, in UTC if it names no zone",
  json: "JSON text",
  hstore: "an object",
  other: "the database's text form",
};

export function protocolSchemas(): Record<string, JsonSchema> {
  const text = { type: "string" };
  const shape = reference("Shape");
  const field = { type: "array", prefixItems: [text, shape], items: false, minItems: 2 };
  const error = objectOf(
    {
      code: { ...text, enum: Object.keys(errorStatus) },
      message: text,
      path: { ...text, description: "Where in the request, such as `steps[0].where.args[1]`." },
      step: { type: "integer", description: "The index of the step that failed." },
    },
    ["code", "message"],
  );
  return {
    ...requestSchemas(),
    Response: { type: "object", properties: { results: listOf(reference("Result")) }, required: ["results"] },
    Result: objectOf({ shape, value: { description: "To be read by `shape`." } }),
    Shape: {
      description: "An object and a tuple both travel as a list with one item per field. Null may stand at any depth.",
      oneOf: [
        reference("Leaf"),
        objectOf({ list: shape }),
        objectOf({ tuple: listOf(shape) }),
        objectOf({ object: listOf(field) }),
      ],
    },
    Leaf: {
      ...text,
      enum: Object.keys(leaves),
      description: Object.entries(leaves)
        .map(([leaf, form]) => `- \`${leaf}\`: ${form}`)
        .join("\n"),
    },
    Failure: { type: "object", properties: { error }, required: ["error"] },
  };
}

/** Each member of a union is named for its `op`, so that code generators give it a type of its own. */
function requestSchemas(): Record<string, JsonSchema> {
  const names = z.registry<{ id: string }>().add(requestSchema, { id: "Request" });
  for (const [name, part] of Object.entries(requestParts)) {
    names.add(part, { id: capitalized(name) });
    for (const member of "options" in part.def ? part.def.options : []) {
      const [op] = member.shape.op._zod.values;
      if (!names.has(member)) names.add(member, { id: capitalized(String(op)) + capitalized(name) });
    }
  }
  const { schemas } = z.toJSONSchema(names, { uri: (id) => schemaPrefix + id });
  return Object.fromEntries(Object.entries(schemas).map(([name, { $schema, $id, ...schema }]) => [name, schema]));
}

function capitalized(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}
