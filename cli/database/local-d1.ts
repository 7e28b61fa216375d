import { createHash, createHmac } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { parse } from "smol-toml";
import * as z from "zod";
import { lookup } from "../../schema/catalog.ts";
import { CliError } from "../cli-error.ts";
import type { D1Settings } from "./connection.ts";

const bindings = z.object({
  d1_databases: z
    .array(
      z.object({
        binding: z.string(),
        database_name: z.string().optional(),
        database_id: z.string().optional(),
        preview_database_id: z.string().optional(),
        migrations_dir: z.string().default("migrations"),
        migrations_table: z.string().default("d1_migrations"),
      }),
    )
    .default([]),
});
const wranglerConfig = bindings.extend({ env: z.record(z.string(), bindings).default({}) });

/** In the order in which wrangler prefers them. */
const configNames = ["wrangler.json", "wrangler.jsonc", "wrangler.toml"];
const namespace = "miniflare-D1DatabaseObject";

/**
 * Finds the SQLite file in which `wrangler dev` keeps `d1:BINDING?config=…&env=…&persist-to=…`. We open the file and
 * not the binding, since a binding rounds large integers and has no transaction that a streamed import could use.
 */
export async function locateD1(url: string, cwd: string): Promise<D1Settings & { readonly path: string }> {
  const [name = "", query] = url.slice("d1:".length).split("?");
  const options = new URLSearchParams(query);
  const given = options.get("config");
  const file = given ? resolve(cwd, given) : findWranglerConfig(cwd);
  if (!file) throw new CliError(`A d1: URL needs a wrangler.toml in ${cwd} or above it, or d1:${name}?config=FILE.`);
  const config = await readConfig(file);
  const env = options.get("env");
  const section = env ? lookup(config.env, env) : config;
  if (!section) throw new CliError(`${file} has no environment "${env}".`);

  const database = section.d1_databases.find(
    ({ binding, database_name }) => name === binding || name === database_name,
  );
  if (!database) {
    const known = section.d1_databases.map(({ binding }) => binding).join(", ");
    throw new CliError(`${file} has no D1 binding "${name}". It has ${known || "none"}.`);
  }
  const persistTo = options.get("persist-to");
  const state = persistTo ? resolve(cwd, persistTo) : join(dirname(file), ".wrangler", "state");
  const id = database.preview_database_id || database.database_id || database.binding;
  return {
    path: join(state, "v3", "d1", namespace, `${durableObjectId(id)}.sqlite`),
    binding: database.binding,
    migrationsFolder: resolve(dirname(file), database.migrations_dir),
    migrationsTable: database.migrations_table,
  };
}

export function findWranglerConfig(cwd: string): string | undefined {
  for (let folder = resolve(cwd); ; folder = dirname(folder)) {
    const file = configNames.map((name) => join(folder, name)).find(existsSync);
    if (file || folder === dirname(folder)) return file;
  }
}

async function readConfig(file: string): Promise<z.infer<typeof wranglerConfig>> {
  try {
    const text = readFileSync(file, "utf8").replace(/^\uFEFF/, "");
    if (file.endsWith(".toml")) return wranglerConfig.parse(parse(text));
    const { default: typescript } = await import("typescript");
    const { config, error } = typescript.parseConfigFileTextToJson(file, text);
    if (error) throw new Error(typescript.flattenDiagnosticMessageText(error.messageText, " "));
    return wranglerConfig.parse(config);
  } catch (error) {
    // The TOML parser goes on to quote the file, which may hold secrets.
    const reason = error instanceof z.ZodError ? z.prettifyError(error) : (error as Error).message.split("\n")[0];
    throw new CliError(`Cannot read ${file}: ${reason}`);
  }
}

/** workerd's `idFromName`, which names the file. */
function durableObjectId(name: string): string {
  const key = createHash("sha256").update(namespace).digest();
  const half = (data: string | Buffer): Buffer => createHmac("sha256", key).update(data).digest().subarray(0, 16);
  const first = half(name);
  return Buffer.concat([first, half(first)]).toString("hex");
}
