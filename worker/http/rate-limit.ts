import { GatewayError } from "../../schema/errors.ts";
import type { Caller } from "../auth/caller.ts";

/** The interface of Cloudflare's rate-limit binding. */
export interface RateLimiter {
  limit(options: { key: string }): Promise<{ success: boolean }>;
}

/** Counts a signed-in caller by who they are, and anyone else by the address that Cloudflare saw. */
export async function checkRate(limiter: RateLimiter | null, caller: Caller, request: Request): Promise<void> {
  if (limiter === null) return;
  // A binding that is missing from the wrangler config must not silently mean no limit.
  if (!limiter) throw new GatewayError("misconfigured", "rateLimit gave no binding; give null to exempt a caller");
  const key = caller.claims ? `user:${caller.identity()}` : `address:${request.headers.get("cf-connecting-ip") ?? ""}`;
  let success: boolean;
  try {
    ({ success } = await limiter.limit({ key }));
  } catch (cause) {
    throw new GatewayError("unavailable", "the rate limiter is unavailable", { cause });
  }
  if (!success) throw new GatewayError("rate_limited", "too many requests; try again shortly");
}
