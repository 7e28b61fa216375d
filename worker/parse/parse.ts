import * as z from "zod/mini";
import { GatewayError } from "../../schema/errors.ts";
import { type Request, requestSchema, type Step } from "../../schema/request.ts";
import { type Limits, limitExceeded } from "../limits.ts";
import { nestedTooDeeply, outline, tooManyNodes } from "./outline.ts";
import { validate } from "./validate.ts";

export interface ParsedRequest extends Request {
  /** The JSON text of `steps`, which is the same for every request of one shape. */
  readonly shape: string;
}

/** Gives the steps of a shape that has been parsed before. */
export type KnownSteps = (shape: string) => Step[] | undefined;

const envelopeSchema = z.extend(requestSchema, {
  steps: z.unknown(),
  values: z.custom<unknown[]>(Array.isArray, "expected a list"),
});
const stepsSchema = z.pick(requestSchema, { steps: true });

/** Checks a request's depth, width and format. The steps are cut out first, so that a known shape is not parsed again. */
export function parseRequest(text: string, limits: Limits, known: KnownSteps): ParsedRequest {
  const span = outline(text, limits);
  const rest = span ? `${text.slice(0, span.start)}true${text.slice(span.end)}` : text;
  const { version, steps, values, isolation, idempotencyKey } = validate(envelopeSchema, parseJson(rest, text));
  const shape = span && steps === true ? text.slice(span.start, span.end) : respell(steps, limits);
  const parsedSteps = known(shape) ?? parseSteps(parseJson(shape, text), limits);
  return { version, steps: parsedSteps, values, isolation, idempotencyKey, shape };
}

/** For steps that were not cut out: they are not a list, are given twice, or have their key spelt with escapes. */
function respell(steps: unknown, limits: Limits): string {
  const shape = JSON.stringify(steps);
  outline(`{"steps":${shape}}`, limits);
  return shape;
}

function parseJson(part: string, whole: string): unknown {
  try {
    return JSON.parse(part);
  } catch (error) {
    // The parser's message gives a position, which should be one in the text that was sent.
    if (part !== whole) parseJson(whole, whole);
    throw new GatewayError("invalid_request", `the request is not valid JSON: ${(error as Error).message}`);
  }
}

function parseSteps(steps: unknown, limits: Limits): Step[] {
  if (Array.isArray(steps)) measure(steps, limits);
  return validate(stepsSchema, { steps }).steps;
}

/** Bounds the work of zod, which recurses, and collects an issue for every bad node. A node is what has an `op`. */
function measure(steps: readonly unknown[], limits: Limits): void {
  if (steps.length > limits.steps) throw limitExceeded(limits, "steps", "the request has too many steps");
  let nodes = -steps.length;
  const visit = (json: unknown, level: number, step: number): void => {
    if (typeof json !== "object" || json === null) return;
    const isNode = "op" in json;
    if (isNode && ++nodes > limits.nodes) throw tooManyNodes(limits);
    if (isNode && level > limits.depth) throw nestedTooDeeply(limits, step);
    for (const child of Object.values(json)) visit(child, isNode ? level + 1 : level, step);
  };
  // A step is not a level, and neither is a node that holds no other.
  for (const [index, step] of steps.entries()) visit(step, -1, index);
}
