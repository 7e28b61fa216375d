/** The files that `generate` makes. */
import { join } from "node:path";
import type { Catalog } from "../../schema/catalog.ts";
import { openApiDocument } from "../../worker/openapi/document.ts";
import type { Policy } from "../../worker/policy/define.ts";
import { CliError } from "../cli-error.ts";
import type { Config } from "../config/load.ts";
import { loadModule, type OnRead } from "../config/load-module.ts";
import { catalogChanges, jsonChanges } from "./drift.ts";
import { emitSchema } from "./emit/schema.ts";
import { emitTypes } from "./emit/types.ts";
import { type OutputFile, shown } from "./output-file.ts";

export function catalogFile(catalog: Catalog, config: Config): OutputFile {
  if (config.typesOnly) return { path: join(config.out, "types.ts"), text: emitTypes(catalog) };
  const path = join(config.out, "schema.ts");
  return {
    path,
    text: emitSchema(catalog),
    changes: async () => catalogChanges((await loadModule(path)).schema as Catalog, catalog),
  };
}

export async function loadPolicy(path: string, onRead: OnRead | undefined): Promise<Policy> {
  const policy = (await loadModule(path, onRead)).default;
  if (typeof policy === "object" && policy !== null && "exposed" in policy) return policy as Policy;
  throw new CliError(`${shown(path)}: the default export must be what definePolicy returns.`);
}

export async function policyFiles(policy: Policy, out: string): Promise<OutputFile[]> {
  const text = `${JSON.stringify(openApiDocument(policy.exposed), null, 2)}\n`;
  // Read back from its text, so that the client is the very one that `--from` would write.
  const document = JSON.parse(text);
  return [
    { path: join(out, "openapi.json"), text, changes: async (existing) => jsonChanges(JSON.parse(existing), document) },
    await clientFile(document, out),
  ];
}

export async function clientFile(document: object, out: string): Promise<OutputFile> {
  // It loads the TypeScript compiler, which a run without a policy need not wait for.
  const { emitClient } = await import("./emit/client.ts");
  return { path: join(out, "client.ts"), text: await emitClient(document) };
}
