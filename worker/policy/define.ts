import type * as z from "zod/mini";
import type { Catalog, ExposedCatalog } from "../../schema/catalog.ts";
import type { Schema, SchemaTypes } from "../../sdk/definition.ts";
import type { Claims } from "../plan.ts";
import type { PolicyDefinition, Unchecked } from "./definition.ts";
import { expose } from "./expose.ts";
import { readDefinition } from "./read-definition.ts";
import type { Rules } from "./rules.ts";

/** Pass it to `createGateway` or `createMock`. Its fields are Querygate's own, and may change. */
export interface Policy<Types extends SchemaTypes = SchemaTypes, Caller = Claims> {
  readonly catalog: Catalog;
  readonly exposed: ExposedCatalog;
  readonly rules: Rules;
  readonly claims: z.core.$ZodType | undefined;
  /** By table, for those whose reads may be cached. */
  readonly cacheSeconds: ReadonlyMap<string, number>;
  readonly "~types"?: Types;
  readonly "~claims"?: Caller;
}

/**
 * Says what clients may see and do. What is not named does not exist for them. Every rule is checked against the schema
 * at once, and a mistake throws an error that names the rule.
 *
 * ```ts
 * definePolicy(schema, {
 *   claims: z.object({ customerId: z.number() }),
 *   tables: {
 *     track: { read: true },
 *     invoice: { read: (i, user) => i.customerId.eq(user.customerId) },
 *   },
 * });
 * ```
 */
export function definePolicy<Types extends SchemaTypes, Checked = Unchecked, Given = Claims>(
  schema: Schema<Types>,
  definition: PolicyDefinition<Schema<Types>, Checked> & { readonly claims?: z.core.$ZodType<Checked, Given> },
): Policy<Types, Given> {
  if (schema?.format !== 1) throw new TypeError("definePolicy takes the schema that `querygate generate` writes");
  const { rules, grants } = readDefinition(schema, definition);
  const cached = [...grants].flatMap(([name, { cacheSeconds }]) =>
    cacheSeconds ? [[name, cacheSeconds] as const] : [],
  );
  return {
    catalog: schema,
    exposed: expose(rules, grants),
    rules,
    claims: definition.claims,
    cacheSeconds: new Map(cached),
  };
}
