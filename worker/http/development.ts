import type { StepShape } from "../allow-list/allow-list.ts";
import type { Reply } from "./reply.ts";
import type { QueryEvent } from "./trace.ts";

/** What `querygate dev` adds to the environment. */
interface DevVariables {
  readonly QUERYGATE_DEV?: unknown;
  readonly QUERYGATE_RECORD_URL?: unknown;
}

export function isLoopback(url: string | URL): boolean {
  return ["localhost", "127.0.0.1", "[::1]"].includes(new URL(url).hostname);
}

/** The variable alone is not enough, since it could be deployed by mistake. Cloudflare routes no loopback host. */
export function isUnderDevCommand(env: DevVariables, request: Request): boolean {
  return env.QUERYGATE_DEV === "1" && isLoopback(request.url);
}

/** A Worker has no file system, so `querygate dev --record` listens for shapes and writes the file. */
export function shapeSender({ QUERYGATE_RECORD_URL: url }: DevVariables): ((shape: StepShape) => unknown) | undefined {
  if (typeof url !== "string") return undefined;
  return async (shape) => {
    const response = await fetch(url, { method: "POST", body: JSON.stringify(shape) });
    if (!response.ok) throw new Error(await response.text());
  };
}

/** Adds `Server-Timing`, and for a client that asks, the SQL. */
export function withDebugging(reply: Reply, event: QueryEvent, request: Request): Reply {
  const { requestId, statements, durationMs, timings } = event;
  const metrics = Object.entries({ ...timings, total: durationMs });
  reply.headers["server-timing"] = metrics.map(([name, ms]) => `${name};dur=${ms.toFixed(2)}`).join(", ");
  reply.headers["timing-allow-origin"] = "*";
  if (reply.body === null || !request.headers.has("querygate-debug")) return reply;
  const debug = { requestId, statements: statements.map(({ sql, step }) => ({ sql, step })), durationMs, timings };
  return { ...reply, body: JSON.stringify({ ...JSON.parse(reply.body), debug }) };
}
