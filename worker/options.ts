import type { AllowList, StepShape } from "./allow-list/allow-list.ts";
import type { Authenticator } from "./auth/caller.ts";
import type { Driver } from "./drivers/driver.ts";
import type { RowLevelSecurity } from "./execute/row-level-security.ts";
import type { CorsOptions } from "./http/cors.ts";
import type { ResponseCache } from "./http/edge-cache.ts";
import type { RateLimiter } from "./http/rate-limit.ts";
import type { QueryEvent } from "./http/trace.ts";
import { defaultLimits, type Limits } from "./limits.ts";
import type { Claims } from "./plan.ts";
import type { Policy } from "./policy/define.ts";

/** An environment that holds only variables and secrets. With bindings, name your own: `createGateway<Env>(…)`. */
export type Variables = Readonly<Record<string, string>>;

/** Options that take `env` are called for every request, since a Worker has no environment before then. */
export interface GatewayOptions<Env extends object = Variables> {
  readonly policy: Policy;
  readonly database: (env: Env) => Driver;
  /** `jwt(…)` or your own `(request) => claims`. Without it, every caller is signed out. */
  readonly auth?: ((env: Env) => Authenticator) | undefined;
  /** Lets pages on other origins call the gateway. */
  readonly cors?: CorsOptions<Env> | undefined;
  readonly limits?: Partial<Limits> | undefined;
  /** Picks the rate-limit binding for this caller, or null to exempt them: `(env) => env.RATE_LIMITER`. */
  readonly rateLimit?: ((env: Env, claims: Claims | null, request: Request) => RateLimiter | null) | undefined;
  /** Names a signed-in caller, for rate limits and idempotency keys. By default it is the `sub` claim with its issuer. */
  readonly identify?: ((claims: Claims) => string) | undefined;
  /** How long an idempotency key is remembered. A day by default. */
  readonly idempotencySeconds?: number | undefined;
  /** Hands the caller's claims, and a role, to Postgres for the length of the transaction. */
  readonly rowLevelSecurity?: RowLevelSecurity | undefined;
  /** Runs only steps whose shape is in this recorded file. */
  readonly allowList?: AllowList | undefined;
  /** Hears the shape of each step that the policy accepts, to record an allow-list. */
  readonly onShape?: ((shape: StepShape) => unknown) | undefined;
  /** Where answers that depend on no caller are shared. By default it is Cloudflare's `caches.default`. */
  readonly cache?: ((env: Env) => ResponseCache | undefined) | undefined;
  /** Hears of every query request once it is answered. Without it, server faults go to `console.error`. */
  readonly onQuery?: ((event: QueryEvent, env: Env) => unknown) | undefined;
  /** Adds each statement's bound values to what `onQuery` hears. They are your users' data. */
  readonly logValues?: boolean | undefined;
  /** Shows SQL and timings to any client that asks. Left out, it is on only under `querygate dev`. */
  readonly development?: boolean | undefined;
}

/** `setTimeout` fires at once for a delay that does not fit 31 bits, and no other limit is of use beyond this. */
const highestLimit = 2 ** 30;

/** A misspelt or NaN limit would silently be no limit, so each is checked at start-up. */
export function resolveLimits(given: Partial<Limits> = {}): Limits {
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name, value] of entries) {
    if (!Object.hasOwn(defaultLimits, name)) {
      throw new TypeError(`limits.${name} is not a limit. The limits are ${Object.keys(defaultLimits).join(", ")}.`);
    }
    const lowest = name === "crossJoins" || name === "looseJoins" ? 0 : 1;
    if (!Number.isInteger(value) || value < lowest || value > highestLimit) {
      throw new TypeError(`limits.${name} must be a whole number from ${lowest} to ${highestLimit}, not ${value}`);
    }
  }
  return { ...defaultLimits, ...Object.fromEntries(entries) };
}
