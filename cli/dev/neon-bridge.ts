/** Neon's SQL-over-HTTP service, over any Postgres. */
import type { IncomingHttpHeaders } from "node:http";
import pg from "pg";
import * as z from "zod";
import { type Bridge, type BridgeReply, listen } from "./bridge.ts";

/** Each way, as in the source of Neon's proxy. The hosted service allows more. */
const maxBytes = 10 * 1024 * 1024;

const query = z.object({ query: z.string(), params: z.array(z.string().nullable()).default([]) });
const payload = z.union([z.object({ queries: z.array(query) }), query]);
type Query = z.infer<typeof query>;

const isolationLevels = new Map([
  ["ReadUncommitted", "READ UNCOMMITTED"],
  ["ReadCommitted", "READ COMMITTED"],
  ["RepeatableRead", "REPEATABLE READ"],
  ["Serializable", "SERIALIZABLE"],
]);

/** DISCARD ALL, less the cached plans. */
const resetSession =
  "CLOSE ALL; SET SESSION AUTHORIZATION DEFAULT; RESET ALL; DEALLOCATE ALL; UNLISTEN *; " +
  "SELECT pg_advisory_unlock_all(); DISCARD TEMP; DISCARD SEQUENCES";

const errorFields = [
  ...["code", "severity", "detail", "hint", "position", "internalPosition", "internalQuery", "where"],
  ...["schema", "table", "column", "dataType", "constraint", "file", "line", "routine"],
] as (keyof pg.DatabaseError)[];

export interface NeonBridgeOptions {
  /** The only database that the bridge connects to. Callers must give its user and password. */
  readonly url: string;
  readonly port?: number;
}

/** The bridge's `url` is the database's own plus `http_endpoint`, so it suits `neon()` and `postgres()` alike. */
export function startNeonBridge({ url, port }: NeonBridgeOptions): Promise<Bridge> {
  // Neon's client refuses a URL that leaves the host, the user or the database to a default.
  const database = new URL(url.replace(/^([^/]*\/\/(?:[^/]*@)?)(?=[/?]|$)/, "$1localhost"));
  const { user, database: name } = new pg.Client({ connectionString: url });
  database.username ||= user ?? "";
  if (database.pathname.length < 2) database.pathname = `/${name}`;
  const pool = new pg.Pool({
    connectionString: url,
    pipeline: true,
    types: { getTypeParser: () => (text: string) => text },
  });
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  return listen(
    {
      path: "/sql",
      maxRequestBytes: maxBytes,
      answer: (body, { headers }) => refusal(database, headers) ?? answer(pool, body, headers),
      url(origin) {
        const bridged = new URL(database);
        bridged.searchParams.set("http_endpoint", `${origin}/sql`);
        return bridged.href;
      },
      close: () => pool.end(),
    },
    port,
  );
}

function proxyError(status: number, message: string): BridgeReply {
  return { status, body: { message, code: "" } };
}

function refusal(database: URL, headers: IncomingHttpHeaders): BridgeReply | undefined {
  const given = URL.parse(String(headers["neon-connection-string"]));
  if (!given) return proxyError(400, "invalid connection string");
  if (given.username !== database.username || given.password !== database.password) {
    return proxyError(400, `password authentication failed for user '${given.username}'`);
  }
  if (headers["neon-raw-text-output"] !== "true" || headers["neon-array-mode"] !== "true") {
    return proxyError(400, "this bridge gives only raw text in array mode, which is what Neon's client asks for");
  }
  return undefined;
}

async function answer(pool: pg.Pool, text: string, headers: IncomingHttpHeaders): Promise<BridgeReply> {
  let body: z.infer<typeof payload>;
  let begin: string;
  try {
    body = payload.parse(JSON.parse(text));
    begin = beginOf(headers);
  } catch (error) {
    return proxyError(400, `could not parse the HTTP request: ${(error as Error).message}`);
  }
  try {
    const results = await ("queries" in body ? run(pool, body.queries, begin) : run(pool, [body]));
    if (!results) return proxyError(507, `response is too large (max is ${maxBytes} bytes)`);
    return { status: 200, body: "queries" in body ? { results } : results[0] };
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) return proxyError(500, (error as Error).message);
    const fields = Object.fromEntries(errorFields.map((field) => [field, error[field] ?? null]));
    return { status: 400, body: { message: error.message, ...fields } };
  }
}

function beginOf(headers: IncomingHttpHeaders): string {
  const asked = headers["neon-batch-isolation-level"];
  const level = isolationLevels.get(String(asked));
  if (asked !== undefined && !level) throw new Error("invalid isolation level");
  return [
    "BEGIN",
    level ? `ISOLATION LEVEL ${level}` : "",
    headers["neon-batch-read-only"] === "true" ? "READ ONLY" : "",
    headers["neon-batch-deferrable"] === "true" ? "DEFERRABLE" : "",
  ].join(" ");
}

/** Gives undefined, and rolls a batch back, if the rows are too large to send. */
async function run(pool: pg.Pool, queries: readonly Query[], begin?: string): Promise<object[] | undefined> {
  const client = await pool.connect();
  try {
    // These are sent together. After an error the later ones fail too, and `Promise.all` reports the first.
    const [, ...results] = await Promise.all([
      begin && client.query(begin),
      ...queries.map(({ query: text, params: values }) => {
        const config = { text, values, rowMode: "array", queryMode: "extended" } as const;
        return client.query<(string | null)[]>(config);
      }),
    ]);
    let bytes = 0;
    for (const { rows } of results) for (const row of rows) for (const cell of row) bytes += cell?.length ?? 0;
    if (bytes > maxBytes) return undefined;
    if (begin) await client.query("COMMIT");
    return results.map(({ fields, rows, command, rowCount }) => ({
      fields,
      rows,
      command,
      rowCount,
      rowAsArray: true,
    }));
  } finally {
    void recycle(client);
  }
}

async function recycle(client: pg.PoolClient): Promise<void> {
  try {
    // A failed batch leaves its transaction open. The status is current only once a later query has ended.
    const reset = await client.query(resetSession).catch(() => undefined);
    if (!reset || client.getTransactionStatus() !== "I") await client.query(`ROLLBACK; ${resetSession}`);
    client.release();
  } catch {
    client.release(true);
  }
}
