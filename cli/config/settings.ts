/** What querygate.toml may hold. docs/config.md describes every key. */
import * as z from "zod";

const kinds = [
  ...["boolean", "integer", "float", "bigint", "decimal", "text", "uuid", "enum", "bytes"],
  ...["date", "time", "timestamp", "timestamptz", "json", "hstore", "array", "other"],
] as const;

const spelling = z.union(
  [
    z.enum(["YYYY-MM-DD", "epoch-seconds", "epoch-milliseconds", "julian-day", "mixed", "text"]),
    z.templateLiteral([
      "YYYY-MM-DD",
      z.enum([" ", "T"]),
      "HH:MM:SS",
      z.enum(["", ".SSS", ".SSSSSS"]),
      z.enum(["", "Z", "+00:00"]),
    ]),
  ],
  { error: 'expected a spelling such as "YYYY-MM-DDTHH:MM:SS.SSSZ", "epoch-seconds" or "mixed"' },
);

const text = z.string().min(1);
const names = z.array(text);

/** Generated code uses it as a property, and the gateway splits table names at dots. */
const clientName = text
  .regex(/^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u, "expected a name that JavaScript accepts")
  .refine((name) => !(name in Object.prototype), "every object has a property of this name");

const typeFields = {
  kind: z.enum(kinds).optional(),
  native: text.optional(),
  precision: z.int().positive().optional(),
  scale: z.int().nonnegative().optional(),
  length: z.int().positive().optional(),
  values: z.array(z.string()).min(1).optional(),
  stored: spelling.optional(),
  as: z.enum(["Date", "json"]).optional(),
  typescript: text.optional(),
};

const typeOverride = z.strictObject(typeFields);
export const columnSettings = z.strictObject({
  ...typeFields,
  rename: clientName.optional(),
  nullable: z.boolean().optional(),
});
const columns = z.record(z.string(), columnSettings).default({});

const table = z.strictObject({
  rename: clientName.optional(),
  key: names.min(1).optional(),
  columns,
  relations: z.record(z.string(), clientName).default({}),
});

const routine = z.strictObject({ rename: clientName.optional(), writes: z.boolean().optional(), columns });

const declaration = z.strictObject({
  name: text.optional(),
  schema: text.optional(),
  parameters: z.array(z.strictObject({ name: clientName, type: text })).default([]),
  returns: text,
  template: text.optional(),
  comment: text.optional(),
});

const port = z.int().min(0).max(65_535);

/** The keys that decide what the catalog holds. */
export const catalogSettings = z.strictObject({
  schemas: names.min(1).optional(),
  include: names.optional(),
  exclude: names.default([]),
  includeFunctions: names.optional(),
  excludeFunctions: names.default([]),
  extensions: names.default([]),
  naming: z.enum(["camelCase", "preserve"]).default("camelCase"),
  types: z.record(z.string(), typeOverride).default({}),
  tables: z.record(z.string(), table).default({}),
  functions: z.record(z.string(), routine).default({}),
  declare: z.record(clientName, declaration).default({}),
});

export const fileSettings = catalogSettings.extend({
  url: text.optional(),
  authToken: text.optional(),
  out: text.default("db"),
  policy: text.optional(),
  migrations: text.default("migrations"),
  queries: text.optional(),
  mappings: text.optional(),
  typesOnly: z.boolean().default(false),
  dev: z.strictObject({ port: port.optional(), wrangler: text.optional(), seed: text.optional() }).default({}),
});

export type CatalogSettings = z.infer<typeof catalogSettings>;
export type CatalogSettingsInput = z.input<typeof catalogSettings>;
export type FileSettings = z.infer<typeof fileSettings>;
export type TypeOverride = z.infer<typeof typeOverride>;
export type ColumnSettings = z.infer<typeof columnSettings>;
export type TableSettings = z.infer<typeof table>;
export type Declaration = z.infer<typeof declaration>;

/** A path into the config as TOML spells it: `tables."order line".key[0]`. */
export function keyPath(...path: readonly PropertyKey[]): string {
  return path
    .map((part, i) => {
      if (typeof part !== "string") return `[${String(part)}]`;
      return (i > 0 ? "." : "") + (/^[\w-]+$/.test(part) ? part : JSON.stringify(part));
    })
    .join("");
}

/** One line for each mistake, starting with its key. */
export function describeIssues(error: z.ZodError): string[] {
  return error.issues.flatMap((issue) => {
    if (issue.code === "unrecognized_keys")
      return issue.keys.map((key) => `${keyPath(...issue.path, key)}: unknown key`);
    const { message } = (issue.code === "invalid_key" && issue.issues[0]) || issue;
    return [keyPath(...issue.path), message.replace(/^Invalid (input|option): /, "")].filter(Boolean).join(": ");
  });
}
