import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, inject, vi } from "vitest";
import { loadConfig } from "../../cli/config/load.ts";
import { generate } from "../../cli/generate/generate.ts";
import { libsql } from "../../worker/drivers/libsql.ts";
import { type Claims, createGateway, jwt } from "../../worker/index.ts";
import { chinookMissing, chinookScript } from "../support/chinook.ts";
import { type Engine, engines, openDatabase } from "../support/databases.ts";
import { jwtSecret, signToken } from "../support/gateway.ts";
import { driverSource, startWorker } from "../support/workerd.ts";
import { type ChinookTarget, chinookSuite } from "./suite.ts";

const policySource = `
  import { definePolicy } from "querygate/worker";
  import { chinookRules } from ${JSON.stringify(join(import.meta.dirname, "rules.ts"))};
  import { schema } from "./db/schema.ts";
  export default definePolicy(schema, chinookRules);`;

const workerSource = `
  import { createGateway, jwt } from "querygate/worker";
  import policy from "./policy.ts";
  export default createGateway({ policy, database, auth: (env) => jwt({ secret: env.JWT_SECRET }) });`;

/** A new Chinook, and a project folder in which `generate` has run on it. */
async function generatedProject({ name, dialect }: Engine) {
  const database = await openDatabase(name, chinookScript(dialect));
  const folder = mkdtempSync(join(inject("scratch"), "chinook-"));
  const policy = join(folder, "policy.ts");
  writeFileSync(policy, policySource);
  const log = vi.spyOn(console, "log").mockReturnValue();
  await generate(await loadConfig({ url: database.url, out: join(folder, "db"), policy }));
  log.mockRestore();
  const { connect, tables } = await import(join(folder, "db/client.ts"));
  const target = (clientOptions: object, stop?: () => Promise<void>): ChinookTarget => ({
    dialect,
    tables,
    client: (claims?: Claims) => connect({ ...clientOptions, token: claims && (() => signToken(claims)) }),
    sql: database.sql,
    close: () => Promise.all([stop?.(), database.close()]),
  });
  return { database, folder, target };
}

describe.skipIf(chinookMissing).for(engines)("Chinook over HTTP into workerd, on $name", (engine) => {
  chinookSuite(async () => {
    const { database, folder, target } = await generatedProject(engine);
    const entry = { source: driverSource(engine) + workerSource, resolveDir: folder };
    const worker = await startWorker(entry, { database, variables: { JWT_SECRET: jwtSecret } });
    return target({ url: worker.url }, worker.close);
  });
});

describe.skipIf(chinookMissing)("Chinook in plain Node, on a libSQL file", () => {
  chinookSuite(async () => {
    const { database, folder, target } = await generatedProject({ name: "libsql", dialect: "sqlite" });
    const gateway = createGateway({
      policy: (await import(join(folder, "policy.ts"))).default,
      database: () => libsql({ url: database.url }),
      auth: () => jwt({ secret: jwtSecret }),
    });
    return target({
      url: "http://gateway.test",
      fetch: (url: string, init: RequestInit) => gateway.request(url, init),
    });
  });
});
