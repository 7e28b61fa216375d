import type { MiddlewareHandler } from "hono";
import { cors } from "hono/cors";

export interface CorsOptions<Env> {
  /** `"*"`, the origins that may call, or a function that says whether one may. */
  readonly origin: string | readonly string[] | ((origin: string, env: Env) => boolean);
  /** Lets browsers send cookies, for an `auth` function that reads them. */
  readonly credentials?: boolean | undefined;
  /** Seconds for which a browser may reuse a preflight. Two hours by default, the most that Chromium allows. */
  readonly maxAge?: number | undefined;
}

export function corsMiddleware<Env>({ origin, credentials, maxAge = 7200 }: CorsOptions<Env>): MiddlewareHandler {
  if (origin === "*" && credentials) {
    throw new TypeError('cors.credentials needs named origins: with "*", any site could act as a signed-in user');
  }
  return cors({
    origin:
      typeof origin === "function"
        ? (asking, c) => (asking && origin(asking, c.env ?? {}) ? asking : null)
        : typeof origin === "string"
          ? origin
          : [...origin],
    credentials,
    maxAge,
    allowMethods: ["GET", "POST"],
    exposeHeaders: ["X-Request-Id", "ETag", "Retry-After", "Server-Timing"],
  });
}
