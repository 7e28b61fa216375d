import type { ExecutionContext } from "hono";
import { libsql } from "querygate/libsql";
import { neon } from "querygate/neon";
import { createGateway, jwt } from "querygate/worker";
import postgresPolicy from "./postgres/policy.ts";
import sqlitePolicy from "./sqlite/policy.ts";

export interface Env {
  readonly DATABASE_URL: string;
  readonly DATABASE_TOKEN?: string;
  readonly JWT_SECRET: string;
}

const auth = (env: Env) => jwt({ secret: env.JWT_SECRET });

// An app has one database, and exports one of these as it is. The example runs on either.
const onSqlite = createGateway<Env>({
  policy: sqlitePolicy,
  database: (env) => libsql({ url: env.DATABASE_URL, authToken: env.DATABASE_TOKEN }),
  auth,
});

const onPostgres = createGateway<Env>({
  policy: postgresPolicy,
  database: (env) => neon({ url: env.DATABASE_URL }),
  auth,
});

export default {
  fetch(request: Request, env: Env, context?: ExecutionContext): Response | Promise<Response> {
    return (/^postgres/.test(env.DATABASE_URL) ? onPostgres : onSqlite).fetch(request, env, context);
  },
};
