/** What happens to a request between the app and the gateway. */
import { GatewayError } from "../schema/errors.ts";
import { requestSchema, type Request as WireRequest } from "../schema/request.ts";
import type { ResponseBody } from "../schema/response.ts";
import type { Gateway } from "../worker/gateway.ts";
import { errorReply, jsonReply, toResponse } from "../worker/http/reply.ts";
import type { QueryEvent } from "../worker/http/trace.ts";
import type { Claims } from "../worker/plan.ts";
import type { Scenario } from "./scenario.ts";

/** The gateway's environment, which is made anew for each request. */
export interface Visit {
  readonly claims: Claims | null;
  event?: QueryEvent;
}

export async function respond(
  gateway: Gateway<Visit>,
  scenario: Scenario,
  request: Request,
  claims: Claims | null,
): Promise<Response> {
  const visit: Visit = { claims };
  const fault = scenario.offline ? undefined : scenario.faults.shift();
  const wire = await readWire(request);
  await scenario.travel();

  const answers = wire ? scenario.answers.find(wire) : [];
  const injected = [fault, ...answers].find((each) => each instanceof GatewayError);
  let response: Response | undefined;
  if (scenario.offline) response = undefined;
  else if (injected) response = refusal(injected);
  else if (answers.length > 0 && answers.every(Boolean)) response = success({ results: answers });
  else response = await withAnswers(await gateway.fetch(request, visit), answers);
  if (fault === "lost reply") response = undefined;

  scenario.requests.push({
    method: request.method,
    request: wire,
    claims,
    status: response?.status,
    error: response && (injected ?? visit.event?.error)?.code,
    sql: visit.event?.statements.map(({ sql }) => sql) ?? [],
  });
  return response ?? Response.error();
}

/** Explaining a bad request is left to the gateway. */
async function readWire(request: Request): Promise<WireRequest | undefined> {
  try {
    const text = new URL(request.url).searchParams.get("q") ?? (await request.clone().text());
    const json = JSON.parse(text);
    // Not the parser's copy, whose keys are in another order.
    return requestSchema.safeParse(json).success ? json : undefined;
  } catch {
    return undefined;
  }
}

/** A retry would succeed and hide the error from the test, so the client is told to wait longer than it will. */
function refusal(error: GatewayError): Response {
  const reply = errorReply(error);
  reply.headers["retry-after"] = "3600";
  return toResponse(reply);
}

function success(body: object): Response {
  return toResponse(jsonReply(JSON.stringify(body)));
}

/** Other steps may depend on a canned one, so in their company it runs, and only its result is replaced. */
async function withAnswers(response: Response, answers: readonly unknown[]): Promise<Response> {
  if (!response.ok || !answers.some(Boolean)) return response;
  const body: ResponseBody = await response.json();
  return success({ ...body, results: body.results.map((result, step) => answers[step] ?? result) });
}
