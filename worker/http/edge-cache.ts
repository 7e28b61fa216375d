import type { Context } from "hono";
import { lookup } from "../../schema/catalog.ts";
import { digest } from "../digest.ts";
import type { Statement } from "../drivers/driver.ts";
import type { Limits } from "../limits.ts";
import type { ParsedRequest } from "../parse/parse.ts";
import type { Plan } from "../plan.ts";
import type { Policy } from "../policy/define.ts";
import { inBackground } from "./background.ts";
import { jsonReply, type Reply } from "./reply.ts";

/** The part of the Cache API that the gateway uses. */
export interface ResponseCache {
  match(key: string): Promise<Response | undefined>;
  put(key: string, response: Response): Promise<void>;
}

/** A GET of tables that have all opted in to caching. */
export interface CacheableRead {
  readonly request: ParsedRequest;
  readonly plan: Plan;
  readonly statements: readonly Statement[];
  readonly seconds: number;
  /** Nothing in the answer depends on who asks. */
  readonly shared: boolean;
  readonly signedIn: boolean;
  /** Asks the database. */
  run(): Promise<string>;
}

interface Answer {
  readonly body: string;
  readonly etag: string;
  /** Epoch milliseconds. */
  readonly expires: number;
}

const expiresHeader = "querygate-expires";

export function defaultCache(): ResponseCache | undefined {
  return (globalThis as { caches?: { default?: ResponseCache } }).caches?.default;
}

/** The shortest time that any of the plan's tables allows: 0 unless they all opted in. */
export function cacheSeconds(plan: Plan, policy: Policy): number {
  if (plan.tables.size === 0) return 0;
  return Math.min(...Array.from(plan.tables, (table) => policy.cacheSeconds.get(table) ?? 0));
}

export function createEdgeCache(
  policy: Policy,
  limits: Limits,
): (c: Context, read: CacheableRead, cache: ResponseCache | undefined) => Promise<Reply> {
  /**
   * The key holds all that decides the answer but the data. The policy is in it by way of the SQL and its parameters,
   * so what an earlier deployment allowed is never found by a stricter one.
   */
  async function keyOf(c: Context, { request, plan, statements, seconds }: CacheableRead): Promise<string> {
    const tables = Array.from(plan.tables, (table) => lookup(policy.catalog.tables, table));
    const hash = await digest(JSON.stringify([request.shape, request.values, statements, tables, seconds, limits]));
    return new URL(`?answer=${hash}`, c.req.url).href;
  }

  async function sharedAnswer(c: Context, read: CacheableRead, cache: ResponseCache): Promise<Answer> {
    const key = await keyOf(c, read);
    // A cache that fails is a cache that misses.
    const stored = await load(cache, key).catch(() => undefined);
    if (stored) return stored;
    const answer = await freshAnswer(read);
    const headers = {
      etag: answer.etag,
      "cache-control": `max-age=${read.seconds}`,
      [expiresHeader]: `${answer.expires}`,
    };
    inBackground(c, "the cache", () => cache.put(key, new Response(answer.body, { headers })));
    return answer;
  }

  return async (c, read, cache) => {
    const { body, etag, expires } = await (read.shared && cache ? sharedAnswer(c, read, cache) : freshAnswer(read));
    const reply = jsonReply(body);
    reply.headers.etag = etag;
    // Browsers get only the time that is left, so that the two caches do not add up. They must ask again for a personal
    // answer, because the next user of the same browser has the same URLs.
    const secondsLeft = Math.max(0, Math.round((expires - Date.now()) / 1000));
    reply.headers["cache-control"] = read.shared
      ? `${read.signedIn ? "private" : "public"}, max-age=${secondsLeft}`
      : "private, no-cache";
    // Proxies weaken a tag when they compress, and clients may send several.
    return c.req.header("if-none-match")?.includes(etag) ? { ...reply, status: 304, body: null } : reply;
  };
}

async function freshAnswer(read: CacheableRead): Promise<Answer> {
  const expires = Date.now() + read.seconds * 1000;
  const body = await read.run();
  return { body, etag: `"${(await digest(body)).slice(0, 32)}"`, expires };
}

async function load(cache: ResponseCache, key: string): Promise<Answer | undefined> {
  const response = await cache.match(key);
  if (!response) return undefined;
  const body = await response.text();
  const etag = response.headers.get("etag")?.replace(/^W\//, "");
  const expires = Number(response.headers.get(expiresHeader));
  return etag && expires > Date.now() ? { body, etag, expires } : undefined;
}
