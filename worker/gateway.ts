import type { Context, Hono as HonoApp } from "hono";
import { Hono } from "hono/tiny";
import { GatewayError } from "../schema/errors.ts";
import { inBackground } from "./http/background.ts";
import { corsMiddleware } from "./http/cors.ts";
import { isUnderDevCommand, shapeSender, withDebugging } from "./http/development.ts";
import { logFault, logQuery } from "./http/log.ts";
import { errorReply, jsonReply, type Reply, toGatewayError, toResponse } from "./http/reply.ts";
import { Trace } from "./http/trace.ts";
import { openApiDocument } from "./openapi/document.ts";
import type { GatewayOptions, Variables } from "./options.ts";
import { createPipeline } from "./pipeline.ts";

export type Gateway<Env extends object = Variables> = HonoApp<{ Bindings: Env }>;

const routes = { query: "/v1/query", openApi: "/v1/openapi.json", health: "/health" } as const;

/**
 * Makes the Hono app that answers queries. Export it from a Worker as it is, or mount it with `app.route("/data", …)`.
 *
 * @example
 * export default createGateway({
 *   policy,
 *   database: (env) => libsql({ url: env.DATABASE_URL, authToken: env.DATABASE_TOKEN }),
 *   auth: (env) => jwt({ secret: env.JWT_SECRET }),
 * });
 */
export function createGateway<Env extends object = Variables>(options: GatewayOptions<Env>): Gateway<Env> {
  const app = new Hono<{ Bindings: Env }>();
  const query = queryHandler(options);
  let document: string | undefined;

  if (options.cors) {
    const cors = corsMiddleware(options.cors);
    // Path by path, so that mounting the gateway changes nothing about the routes around it.
    for (const path of Object.values(routes)) app.use(path, cors);
  }
  app.on(["GET", "POST"], routes.query, query);
  app.on(["PUT", "PATCH", "DELETE"], routes.query, () => {
    const reply = errorReply(
      new GatewayError("invalid_request", "a query is sent by POST, or by GET if it only reads"),
      405,
    );
    reply.headers.allow = "GET, HEAD, POST";
    return toResponse(reply);
  });
  app.get(routes.openApi, () => {
    document ??= JSON.stringify(openApiDocument(options.policy.exposed));
    return toResponse(jsonReply(document));
  });
  app.get(routes.health, () => toResponse(jsonReply('{"status":"ok"}')));
  app.notFound(() => {
    const message = `there is no such route; the gateway has ${Object.values(routes).join(", ")}`;
    return toResponse(errorReply(new GatewayError("not_found", message)));
  });
  return app as Gateway<Env>;
}

/** Runs the pipeline, turns any failure into a reply, and tells those who listen. */
function queryHandler<Env extends object>(options: GatewayOptions<Env>): (c: Context) => Promise<Response> {
  const { onQuery, logValues = false } = options;
  const answer = createPipeline(options);

  return async (c) => {
    // Outside Workers there may be no environment at all.
    const env: Env = c.env ?? {};
    const request = c.req.raw;
    const underDevCommand = options.development !== false && isUnderDevCommand(env, request);
    const development = underDevCommand || options.development === true;
    const observed = development || onQuery !== undefined;
    const trace = new Trace(observed);

    let reply: Reply;
    let error: GatewayError | undefined;
    try {
      reply = await answer({ c, env, trace, development, sendShape: underDevCommand ? shapeSender(env) : undefined });
    } catch (thrown) {
      error = toGatewayError(thrown);
      reply = errorReply(error);
    }

    if (observed || reply.status >= 500) {
      const event = trace.finish(reply.status, error, logValues);
      if (onQuery) inBackground(c, "onQuery", () => onQuery(event, env));
      if (underDevCommand) logQuery(event);
      else if (!onQuery && reply.status >= 500) logFault(event);
      if (development) reply = withDebugging(reply, event, request);
    }
    return toResponse(reply, trace.requestId);
  };
}
