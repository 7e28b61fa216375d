import { type Limits, limitExceeded } from "../limits.ts";

/** Where the list under the request's `steps` key lies in its text. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

const quote = 0x22;
const comma = 0x2c;
const backslash = 0x5c;
const openList = 0x5b;
const closeList = 0x5d;
const openObject = 0x7b;
const closeObject = 0x7d;

/** Generous bounds on the JSON that one node, or one level of nodes, takes. The exact counts come after parsing. */
const membersPerNode = 16;
const bracketsPerLevel = 8;
/** The request and its `values` list, which lie around every value. */
const envelopeDepth = 2;
/** Parsed, `[],` takes ten to twenty times its three bytes, so a body of nothing else would fill a Worker's memory. */
const bytesPerContainer = 16;

/**
 * One pass over the brackets of a request, which refuses what would be too deep or too costly to parse, and finds its
 * steps. Whether the text is JSON at all is left to `JSON.parse`.
 */
export function outline(text: string, limits: Limits): Span | undefined {
  const mostContainers = limits.bodyBytes / bytesPerContainer;
  const mostMembers = (limits.nodes + limits.steps) * membersPerNode;
  const deepestValue = limits.depth + envelopeDepth;
  const deepestStep = (limits.depth + envelopeDepth) * bracketsPerLevel;
  let steps: Span | undefined;
  let stepsStart = -1;
  let key = 0;
  let item = 0;
  let depth = 0;
  let containers = 0;
  let members = 0;

  for (let at = 0; at < text.length; at++) {
    switch (text.charCodeAt(at)) {
      case quote:
        if (depth === 1) key = at;
        at = endOfString(text, at);
        break;
      case comma:
        if (depth === envelopeDepth) item++;
        // Besides the steps, only the envelope's own keys are ever listed one by one.
        if ((stepsStart >= 0 || depth === 1) && ++members > mostMembers) throw tooManyNodes(limits);
        break;
      case openList:
      case openObject:
        if (++depth === envelopeDepth) {
          item = 0;
          if (text.startsWith('"steps"', key)) stepsStart = at;
        }
        if (stepsStart >= 0) {
          if (depth > deepestStep) throw nestedTooDeeply(limits, item);
          if (++members > mostMembers) throw tooManyNodes(limits);
        } else if (depth > deepestValue) {
          const path = text.startsWith('"values"', key) ? `values[${item}]` : undefined;
          throw limitExceeded(limits, "depth", "a value is nested too deeply", { path });
        } else if (++containers > mostContainers) {
          const problem = `the values hold more than ${Math.floor(mostContainers)} lists and objects`;
          throw limitExceeded(limits, "bodyBytes", `${problem}, one for every ${bytesPerContainer} bytes allowed`);
        }
        break;
      case closeList:
      case closeObject:
        if (depth-- === envelopeDepth && stepsStart >= 0) {
          steps = { start: stepsStart, end: at + 1 };
          stepsStart = -1;
        }
    }
  }
  return steps;
}

export function tooManyNodes(limits: Limits): Error {
  return limitExceeded(limits, "nodes", "the request has too many nodes");
}

export function nestedTooDeeply(limits: Limits, step: number): Error {
  return limitExceeded(limits, "depth", "the query is nested too deeply", { path: `steps[${step}]`, step });
}

function endOfString(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === quote) return at;
    if (code === backslash) at++;
  }
  return text.length;
}
