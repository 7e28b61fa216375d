import { SignJWT } from "jose";
import { withConnection } from "../../cli/database/connect.ts";
import { type IntrospectOptions, introspect } from "../../cli/introspect/introspect.ts";
import type { Catalog } from "../../schema/catalog.ts";
import { functionsOf, queriesOf, tablesOf } from "../../sdk/from-catalog.ts";
import { type ClientOptions, createClient } from "../../sdk/index.ts";
import { type Claims, createGateway, definePolicy, type GatewayOptions, jwt } from "../../worker/index.ts";
import type { TestDatabase } from "./databases.ts";

// biome-ignore lint/suspicious/noExplicitAny: a schema that is read at run time has no types
export type Untyped = any;

export const jwtSecret = "a secret for tests, of more than thirty-two bytes";

export function signToken(claims: Claims, secret = jwtSecret): Promise<string> {
  const token = new SignJWT({ ...claims }).setProtectedHeader({ alg: "HS256" }).setExpirationTime("1h");
  return token.sign(new TextEncoder().encode(secret));
}

export async function schemaOf(database: Pick<TestDatabase, "url">, options?: IntrospectOptions): Promise<Catalog> {
  return (await withConnection(database.url, {}, (connection) => introspect(connection, options))).catalog;
}

/** The policy definition that lets anyone do anything. */
export function allowEverything({ tables, functions, queries }: Catalog): Untyped {
  const each = <T>(record: Readonly<Record<string, T>>, rule: (item: T) => unknown) =>
    Object.fromEntries(Object.entries(record).map(([name, item]) => [name, rule(item)]));
  return {
    tables: each(tables, ({ kind }) => ({
      read: true,
      ...(kind !== "view" && { insert: true, update: true, delete: true }),
    })),
    functions: each(functions, () => true),
    queries: each(queries, () => true),
  };
}

export interface ServeOptions extends Partial<GatewayOptions> {
  readonly introspect?: IntrospectOptions;
}

/**
 * A gateway in this process over the database's own driver. `definition` is what `definePolicy` takes, or a function
 * that makes it from the tables, for rules that name another table.
 */
export async function serve(database: TestDatabase, definition?: Untyped, options: ServeOptions = {}) {
  const { introspect: introspectOptions, ...gatewayOptions } = options;
  const schema = await schemaOf(database, introspectOptions);
  const tables: Untyped = tablesOf(schema);
  const rules = typeof definition === "function" ? definition(tables) : (definition ?? allowEverything(schema));
  const policy = definePolicy(schema as Untyped, rules);
  const gateway = createGateway({
    policy,
    database: () => database.driver(),
    auth: () => jwt({ secret: jwtSecret }),
    ...gatewayOptions,
  });
  return {
    schema,
    policy,
    tables,
    functions: functionsOf(schema) as Untyped,
    queries: queriesOf(schema) as Untyped,
    gateway,
    /** Signed out without claims. It does not retry, so that a test sees each failure. */
    client(claims?: Claims | null, clientOptions: Partial<ClientOptions> = {}) {
      const token = claims && signToken(claims);
      return createClient({
        url: "http://gateway.test",
        fetch: async (input, init) => gateway.request(input, init),
        retries: 0,
        ...(token && { token: () => token }),
        ...clientOptions,
      });
    },
    /** Sends text as it is, and anything else as JSON. */
    async post(body: unknown, claims?: Claims | null): Promise<Response> {
      return gateway.request("/v1/query", {
        method: "POST",
        headers: {
          "content-type": "application/json",
          ...(claims && { authorization: `Bearer ${await signToken(claims)}` }),
        },
        body: typeof body === "string" ? body : JSON.stringify(body),
      });
    },
  };
}

export type Served = Awaited<ReturnType<typeof serve>>;
