import { type ErrorBody, errorStatus, GatewayError } from "../../schema/errors.ts";

/** A response before it is sealed, so that later stages can add to it cheaply. */
export interface Reply {
  readonly status: number;
  readonly body: string | null;
  readonly headers: Record<string, string>;
}

export function jsonReply(body: string, status = 200): Reply {
  const headers = {
    "content-type": "application/json",
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
  };
  return { status, body, headers };
}

/** The shortest period that Cloudflare's rate limiter has. */
const retryAfterSeconds = "10";

export function errorReply({ code, message, path, step }: GatewayError, status: number = errorStatus[code]): Reply {
  const reply = jsonReply(JSON.stringify({ error: { code, message, path, step } } satisfies ErrorBody), status);
  if (code === "unauthenticated") reply.headers["www-authenticate"] = 'Bearer error="invalid_token"';
  if (code === "rate_limited") reply.headers["retry-after"] = retryAfterSeconds;
  return reply;
}

/** Only a `GatewayError` has a message that was written for clients. */
export function toGatewayError(error: unknown): GatewayError {
  if (error instanceof GatewayError) return error;
  return new GatewayError("internal", "the gateway failed; its log has the cause", { cause: error });
}

export function toResponse({ status, body, headers }: Reply, requestId: string = crypto.randomUUID()): Response {
  headers["x-request-id"] = requestId;
  return new Response(body, { status, headers });
}
