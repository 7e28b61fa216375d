/** Bundles a worker the way wrangler does, and runs it in workerd. */
import { builtinModules } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { compatibilityDate } from "./d1-host.ts";
import type { TestDatabase } from "./databases.ts";

const repository = join(import.meta.dirname, "../..");

/** A file, or source text whose relative imports start from `resolveDir`, by default the repository. */
export type WorkerEntry = string | { readonly source: string; readonly resolveDir?: string };

/** `querygate` and its subpaths resolve to the source, wherever the entry is. */
export async function bundleWorker(entry: WorkerEntry, { minify = false } = {}): Promise<string> {
  const { outputFiles } = await build({
    ...(typeof entry === "string"
      ? { entryPoints: [entry] }
      : { stdin: { contents: entry.source, resolveDir: entry.resolveDir ?? repository, loader: "ts" as const } }),
    bundle: true,
    write: false,
    minify,
    format: "esm",
    target: "es2024",
    conditions: ["workerd", "worker", "browser"],
    tsconfig: join(repository, "tsconfig.json"),
    nodePaths: [join(repository, "node_modules")],
    external: ["cloudflare:*"],
    logLevel: "silent",
    plugins: [
      {
        // node-postgres requires Node's modules, which a Worker can only import.
        name: "node-modules",
        setup(plugin) {
          plugin.onResolve({ filter: new RegExp(`^(node:.*|${builtinModules.join("|")})$`) }, ({ path, kind }) => {
            const name = path.replace(/^(node:)?/, "node:");
            return kind === "require-call" ? { path: name, namespace: "required" } : { path: name, external: true };
          });
          plugin.onLoad({ filter: /./, namespace: "required" }, ({ path }) => ({
            contents: `import builtin from "${path}"; module.exports = builtin;`,
          }));
        },
      },
    ],
  });
  return outputFiles.map((file) => file.text).join("");
}

export interface WorkerOptions {
  /** Becomes `env.DATABASE_URL`, or for D1 the binding `env.DB`. */
  readonly database?: TestDatabase;
  readonly variables?: Readonly<Record<string, string>>;
}

export interface RunningWorker {
  /** Without a closing slash. */
  readonly url: string;
  close(): Promise<void>;
}

/** For a worker's source: imports the database's driver, and declares `database` as `createGateway` takes it. */
export function driverSource({ name }: Pick<TestDatabase, "name">): string {
  const argument = name === "d1" ? "env.DB" : "{ url: env.DATABASE_URL }";
  return `import { ${name} } from "querygate/${name}";\nconst database = (env) => ${name}(${argument});`;
}

export async function startWorker(
  entry: WorkerEntry,
  { database, variables }: WorkerOptions = {},
): Promise<RunningWorker> {
  const script = await bundleWorker(entry);
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      modules: [{ type: "ESModule", path: join(repository, "worker.js"), contents: script }],
      modulesRoot: repository,
      compatibilityDate,
      // Only where it is needed, so that the tests show that nothing else needs it.
      compatibilityFlags: script.includes('"node:') ? ["nodejs_compat"] : ["no_nodejs_compat", "no_nodejs_compat_v2"],
      bindings: { ...(database && { DATABASE_URL: database.driverUrl }), ...variables },
      ...database?.d1?.binding,
      host: "127.0.0.1",
      cf: false,
    }),
  );
  return { url: (await miniflare.ready).origin, close: () => miniflare.dispose() };
}
