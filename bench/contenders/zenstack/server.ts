/** ZenStack's RPC API with its policy plugin, on Fastify. */
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { loadDocument } from "@zenstackhq/language";
import { ZenStackClient } from "@zenstackhq/orm";
import { PostgresDialect } from "@zenstackhq/orm/dialects/postgres";
import { PolicyPlugin } from "@zenstackhq/plugin-policy";
import { TsSchemaGenerator } from "@zenstackhq/sdk";
import { RPCApiHandler } from "@zenstackhq/server/api";
import { ZenStackFastifyPlugin } from "@zenstackhq/server/fastify";
import fastify from "fastify";
import { customerOf } from "../../shop/tokens.ts";
import { announce, createPool } from "../node-server.ts";

// What `zen generate` does, without installing the command and Prisma with it.
const outDir = join(import.meta.dirname, ".querygate");
const rules = join(import.meta.dirname, "../../node_modules/@zenstackhq/plugin-policy/plugin.zmodel");
const loaded = await loadDocument(join(import.meta.dirname, "schema.zmodel"), [rules]);
if (!loaded.success) throw new Error(loaded.errors.join("\n"));
await new TsSchemaGenerator().generate(loaded.model, { outDir, generateModelTypes: false, generateInputTypes: false });
const { schema } = await import(pathToFileURL(join(outDir, "schema.ts")).href);

const signedOut = new ZenStackClient(schema, { dialect: new PostgresDialect({ pool: createPool() }) }).$use(
  new PolicyPlugin(),
);

const app = fastify();
await app.register(ZenStackFastifyPlugin, {
  apiHandler: new RPCApiHandler({ schema }),
  getClient: async ({ headers: { authorization } }) =>
    authorization ? signedOut.$setAuth({ id: await customerOf(authorization) }) : signedOut,
});
await app.ready();
announce(app.server);
