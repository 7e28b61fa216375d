import { type ErrorPlace, GatewayError } from "../schema/errors.ts";

export interface Limits {
  /** Bytes in a request. */
  readonly bodyBytes: number;
  /** Levels of expressions, selections and queries inside one another, and of lists and objects in a value. */
  readonly depth: number;
  /** Expressions, selections and sources in a request. */
  readonly nodes: number;
  /** Sources in one step. */
  readonly tables: number;
  readonly steps: number;
  /** Values in a list, and rows in an insert or an update. */
  readonly listLength: number;
  /** Rows in a response, nested ones included, and rows that a recursive query may produce. */
  readonly rows: number;
  readonly responseBytes: number;
  readonly timeoutMs: number;
  /** Joins in one step whose condition does not tie the new source to an earlier one. */
  readonly crossJoins: number;
  /** Joins and subqueries that multiply one another's work, being tied by something other than an equality. */
  readonly looseJoins: number;
  /** The highest `maxDepth` of a recursive query. */
  readonly recursionDepth: number;
  /** How many times longer than its inputs a computed text may be. */
  readonly textGrowth: number;
}

export const defaultLimits: Limits = {
  bodyBytes: 4 * 1024 * 1024,
  depth: 32,
  nodes: 5000,
  tables: 32,
  steps: 100,
  listLength: 10_000,
  rows: 10_000,
  responseBytes: 8 * 1024 * 1024,
  timeoutMs: 10_000,
  crossJoins: 0,
  looseJoins: 2,
  recursionDepth: 100,
  textGrowth: 256,
};

/** `problem` says what there is too much of, such as "the request has too many steps". */
export function limitExceeded(limits: Limits, name: keyof Limits, problem: string, place?: ErrorPlace): GatewayError {
  return new GatewayError("limit_exceeded", `${problem} (limits.${name} is ${limits[name]})`, place);
}
