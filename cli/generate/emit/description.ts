/**
 * Reads what the emitters need from an OpenAPI document. `generate --from` fetches one from anywhere, so only known keys
 * are kept, and a reference is followed only within the document.
 */
import * as z from "zod";
import { type Catalog, type ExposedTable, lookup, type Table } from "../../../schema/catalog.ts";
import { describeCatalog } from "../../../worker/openapi/catalog.ts";
import { schemaPrefix } from "../../../worker/openapi/json-schema.ts";
import { isRequired } from "../../../worker/policy/expose.ts";
import { CliError } from "../../cli-error.ts";

const anyRecord = z.custom<Record<string, unknown>>(
  (value) => typeof value === "object" && value !== null && !Array.isArray(value),
  "Expected an object",
);

/** `z.record` would drop a key named `__proto__`. */
function recordOf<T>(item: z.ZodType<T>): z.ZodType<Record<string, T>> {
  return anyRecord
    .transform((record) => new Map(Object.entries(record)))
    .pipe(z.map(z.string(), item))
    .transform((map) => Object.fromEntries(map));
}

export interface ValueSchema {
  readonly type: string | readonly string[];
  readonly description?: string | undefined;
  readonly enum?: readonly (string | null)[] | undefined;
  readonly items?: ValueSchema | undefined;
  readonly properties?: Readonly<Record<string, ValueSchema>> | undefined;
  readonly "x-kind"?: string | undefined;
  readonly "x-as"?: "Date" | "json" | undefined;
  readonly "x-typescript"?: string | undefined;
}

const text = z.string().optional();
const flag = z.boolean().optional();
const names = z.array(z.string());
const jsonType = z.enum(["null", "boolean", "integer", "number", "string", "array", "object"]);

const value: z.ZodType<ValueSchema> = z.lazy(() =>
  z.object({
    type: z.union([jsonType, z.array(jsonType)]),
    description: text,
    enum: z.array(z.string().nullable()).optional(),
    items: value.optional(),
    properties: recordOf(value).optional(),
    "x-kind": text,
    "x-as": z.enum(["Date", "json"]).optional(),
    "x-typescript": text,
  }),
);

const shape = z.object({ description: text, properties: recordOf(value), required: names });

const tableInfo = z.object({
  columns: names,
  key: names.optional(),
  relations: recordOf(z.tuple([z.string(), z.enum(["one", "optional", "many"]), names, names])).optional(),
  cached: flag,
  view: flag,
  cascades: names.optional(),
});

const routineInfo = z.object({
  parameters: names.optional(),
  required: names.optional(),
  columns: names.optional(),
  writes: flag,
});

function extensionWith(schemas: Readonly<Record<string, unknown>>) {
  const referred = z
    .object({ $ref: z.string().startsWith(schemaPrefix) })
    .transform(({ $ref }) => lookup(schemas, $ref.slice(schemaPrefix.length)));
  const named = referred.pipe(shape);
  const call = z.object({ info: routineInfo, description: text, arguments: named });
  const callable = z.discriminatedUnion("outcome", [
    call.extend({ outcome: z.literal("value"), value: referred.pipe(value) }),
    call.extend({ outcome: z.enum(["row", "rows"]), row: named }),
    call.extend({ outcome: z.literal("count") }),
  ]);
  const table = z.object({
    info: tableInfo,
    read: z.boolean(),
    delete: z.boolean(),
    row: named,
    insert: named.optional(),
    update: named.optional(),
  });
  return z.object({
    format: z.literal(1, "Another version of Querygate wrote it. Use the version that the gateway runs"),
    dialect: z.enum(["postgres", "sqlite"]),
    tables: recordOf(table),
    functions: recordOf(z.array(callable)),
    queries: recordOf(callable),
  });
}

export type Description = z.infer<ReturnType<typeof extensionWith>>;
export type TableDescription = Description["tables"][string];
export type CallDescription = Description["queries"][string];
export type Shape = z.infer<typeof shape>;

const envelope = z.object({ "x-querygate": anyRecord, components: z.object({ schemas: anyRecord }) });

export function readDocument(document: unknown): Description {
  const { components, "x-querygate": extension } = parse(envelope, document, "");
  return parse(extensionWith(components.schemas), extension, "x-querygate.");
}

/** A whole catalog, as a policy that allows everything would show it. */
export function describeWhole(catalog: Catalog): Description {
  const tables = Object.fromEntries(Object.entries(catalog.tables).map(([key, table]) => [key, open(table)]));
  const { schemas, extension } = describeCatalog({ ...catalog, tables });
  return extensionWith(schemas).parse(extension);
}

function open(table: Table): ExposedTable {
  const writable = Object.entries(table.columns).filter(([, column]) => !column.generated);
  const required = writable.filter(([, column]) => isRequired(column));
  const columns = table.kind === "view" ? undefined : writable.map(([key]) => key);
  return {
    ...table,
    read: true,
    insert: columns,
    update: columns,
    delete: columns !== undefined,
    required: required.map(([key]) => key),
    filtered: false,
    narrowed: false,
    masked: [],
  };
}

function parse<T>(schema: z.ZodType<T>, data: unknown, prefix: string): T {
  try {
    return schema.parse(data);
  } catch (error) {
    if (error instanceof RangeError) throw unusable("it is nested too deeply");
    const issue = error instanceof z.ZodError && error.issues[0];
    if (!issue) throw error;
    throw unusable(`at ${JSON.stringify(prefix + issue.path.join("."))}: ${issue.message}`);
  }
}

export function unusable(reason: string): CliError {
  return new CliError(`This is not the OpenAPI document of a Querygate gateway that can be read: ${reason}.`);
}
