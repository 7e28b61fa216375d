/** Real D1 bindings in one workerd, which tests in Node reach with one HTTP call a batch. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";

export interface D1Lease {
  /** Takes a list of statements, and answers with what the binding's `batch` returned or threw. */
  readonly endpoint: string;
  /** Where workerd keeps the database. */
  readonly file: string;
  /** The options with which another Miniflare binds the same database as `DB`. */
  readonly binding: { readonly d1Databases: { DB: string }; readonly resourcePersistencePath: string };
}

export interface D1Host {
  lease(): Promise<D1Lease>;
  stop(): Promise<void>;
}

export const compatibilityDate = "2026-09-01";

/** Bindings are fixed at start-up, and an unused one costs next to nothing. */
const capacity = 400;

const script = `export default {
  async fetch(request, env) {
    const db = env[new URL(request.url).pathname.slice(1)];
    const statements = await request.json();
    try {
      return Response.json({ results: await db.batch(statements.map(({ sql, values }) => db.prepare(sql).bind(...values))) });
    } catch (error) {
      return Response.json({ error: error.message });
    }
  },
};`;

export async function startD1Host(directory: string): Promise<D1Host> {
  const names = Array.from({ length: capacity }, (_, i) => `DB${i}`);
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      script,
      modules: true,
      compatibilityDate,
      d1Databases: names,
      resourcePersistencePath: directory,
      host: "127.0.0.1",
      cf: false,
      // workerd prints a native stack for failures that the tests cause on purpose.
      handleStructuredLogs() {},
    }),
  );
  const origin = await miniflare.ready;
  const known = new Set<string>();

  // A file's name is a hash, so the way to find it is to see which one appears.
  const lease = async (): Promise<D1Lease> => {
    const name = names.pop();
    if (!name) throw new Error(`The tests opened more than ${capacity} D1 databases`);
    const endpoint = new URL(name, origin).href;
    const body = JSON.stringify([{ sql: "SELECT 1", values: [] }]);
    const reply = await fetch(endpoint, { method: "POST", body }).then((response) => response.text());
    const files = readdirSync(directory, { recursive: true, encoding: "utf8" });
    const file = files.find((path) => /[0-9a-f]{64}\.sqlite$/.test(path) && !known.has(path));
    if (!file) throw new Error(`D1 made no file: ${reply}`);
    known.add(file);
    return {
      endpoint,
      file: join(directory, file),
      binding: { d1Databases: { DB: name }, resourcePersistencePath: directory },
    };
  };

  let queue: Promise<unknown> = Promise.resolve();
  return {
    lease() {
      const next = queue.then(lease);
      queue = next.catch(() => {});
      return next;
    },
    stop: () => miniflare.dispose(),
  };
}
