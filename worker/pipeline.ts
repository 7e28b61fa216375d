import type { Context } from "hono";
import { GatewayError } from "../schema/errors.ts";
import { createAllowCheck, type StepShape } from "./allow-list/allow-list.ts";
import { shapeOf } from "./allow-list/shape.ts";
import { createAuthenticate, signedOut } from "./auth/caller.ts";
import { bind } from "./bind/bind.ts";
import type { Driver } from "./drivers/driver.ts";
import { encode } from "./encode/encode.ts";
import { execute, prepare, type Transaction } from "./execute/execute.ts";
import { explainEncoding } from "./execute/failure.ts";
import { createKeyClaims } from "./execute/idempotency.ts";
import { inBackground } from "./http/background.ts";
import { cacheSeconds, createEdgeCache, defaultCache } from "./http/edge-cache.ts";
import { checkRate } from "./http/rate-limit.ts";
import { jsonReply, type Reply } from "./http/reply.ts";
import { bodyText, queryText } from "./http/request-text.ts";
import type { Trace } from "./http/trace.ts";
import { type GatewayOptions, resolveLimits } from "./options.ts";
import { parseRequest } from "./parse/parse.ts";
import { PlanCache } from "./plan-cache.ts";
import { authorize } from "./policy/authorize.ts";
import { compile } from "./sql/compile.ts";

/** One query request, and the circumstances in which it arrived. */
export interface Exchange<Env> {
  readonly c: Context;
  readonly env: Env;
  readonly trace: Trace;
  readonly development: boolean;
  /** Set under `querygate dev --record`, which suspends the allow-list so that new shapes can join it. */
  readonly sendShape: ((shape: StepShape) => unknown) | undefined;
}

/** The path of a query: authenticate, parse, bind, authorize, compile, execute, encode. Any stage may throw. */
export function createPipeline<Env extends object>(
  options: GatewayOptions<Env>,
): (exchange: Exchange<Env>) => Promise<Reply> {
  const { policy, auth, rateLimit, rowLevelSecurity, cache = defaultCache } = options;
  const { dialect } = policy.catalog;
  if (rowLevelSecurity && dialect !== "postgres") throw new TypeError("rowLevelSecurity needs a Postgres database");
  const limits = resolveLimits(options.limits);
  const authenticate = createAuthenticate(policy.claims, options.identify);
  const checkAllowed = options.allowList === undefined ? undefined : createAllowCheck(options.allowList);
  const claimKey = createKeyClaims(dialect, options.idempotencySeconds);
  const answerCached = createEdgeCache(policy, limits);
  const plans = new PlanCache();

  async function answer({ c, env, trace, development, sendShape }: Exchange<Env>): Promise<Reply> {
    const http = c.req.raw;
    const isPost = http.method === "POST";
    const caller = auth ? await authenticate(authenticatorOf(auth, env), http) : signedOut;
    if (rateLimit) await checkRate(rateLimit(env, caller.claims, http), caller, http);

    trace.enter("parse");
    const request = parseRequest(isPost ? await bodyText(http, limits) : queryText(http, limits), limits, plans.steps);
    if (!sendShape) checkAllowed?.(request.steps);

    trace.enter("plan");
    const driver = driverOf(options, env);
    let plan = plans.find(request, driver);
    if (!plan) {
      const bound = bind(request, policy.exposed, limits);
      const allowed = authorize(bound, policy);
      plan = plans.keep(request, driver, compile(allowed, driver));
    }
    const record = sendShape ?? options.onShape;
    if (record) for (const step of request.steps) inBackground(c, "recording a shape", () => record(shapeOf(step)));
    // Browsers, crawlers and proxies all feel free to repeat a GET.
    if (plan.writes && !isPost) throw new GatewayError("invalid_request", "a request that writes must be sent by POST");
    const claim = plan.writes && request.idempotencyKey !== undefined ? await claimKey(request, caller) : undefined;
    const transaction = prepare(request, plan, caller, claim, rowLevelSecurity);

    trace.enter("execute");
    const seconds = isPost || development ? 0 : cacheSeconds(plan, policy);
    if (seconds === 0) return jsonReply(await run(driver, transaction, trace));
    const shared = !plan.personal && !rowLevelSecurity;
    const read = { ...transaction, seconds, shared, signedIn: caller !== signedOut };
    return answerCached(c, { ...read, run: () => run(driver, transaction, trace) }, cache(env));
  }

  async function run(driver: Driver, transaction: Transaction, trace: Trace): Promise<string> {
    const results = await execute(driver, transaction, { policy, limits }, trace);
    trace.enter("encode");
    try {
      return encode(transaction.plan, results, transaction.request.values, limits);
    } catch (error) {
      throw explainEncoding(error, transaction.plan);
    }
  }

  return answer;
}

function authenticatorOf<Env, Made>(auth: (env: Env) => Made, env: Env): Made {
  const authenticator = fromEnvironment("auth", auth, env);
  if (typeof authenticator === "function") return authenticator;
  throw new GatewayError(
    "misconfigured",
    "auth must give a function: (env) => jwt(…), or (env) => (request) => claims",
  );
}

function driverOf<Env extends object>({ database, policy }: GatewayOptions<Env>, env: Env): Driver {
  const driver = fromEnvironment("database", database, env);
  if (driver.dialect === policy.catalog.dialect) return driver;
  const problem = `the schema was generated from ${policy.catalog.dialect}, but the driver is for ${driver.dialect}`;
  throw new GatewayError("misconfigured", problem);
}

function fromEnvironment<Env, Made>(name: string, make: (env: Env) => Made, env: Env): Made {
  try {
    return make(env);
  } catch (cause) {
    if (cause instanceof GatewayError) throw cause;
    throw new GatewayError("misconfigured", `the gateway's ${name} option failed; its log has the cause`, { cause });
  }
}
