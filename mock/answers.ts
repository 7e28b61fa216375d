/** Canned answers, which stand in for what the gateway would say to one query. */

import { GatewayError } from "../schema/errors.ts";
import type { Request, Step } from "../schema/request.ts";
import type { Result } from "../schema/response.ts";
import { jsonNull, toBase64 } from "../schema/values.ts";

export type Answer = Result | GatewayError;

export class Answers {
  readonly #byStep = new Map<string, Answer>();

  set({ steps, values }: Request, answer: unknown): void {
    const [step] = steps;
    if (!step || steps.length > 1) throw new TypeError("mock.answer takes one query or write, not a transaction");
    this.#byStep.set(identify(step, values), answer instanceof GatewayError ? answer : resultOf(answer));
  }

  /** One entry for each step. */
  find({ steps, values }: Request): (Answer | undefined)[] {
    return steps.map((step) => (this.#byStep.size > 0 ? this.#byStep.get(identify(step, values)) : undefined));
  }
}

/** The same text wherever the step stands in a request, which shifts the indexes of its values. */
function identify(step: Step, values: readonly unknown[]): string {
  return JSON.stringify(step, (_, node) => (node?.op === "value" ? JSON.stringify(values[node.index]) : node));
}

/** Describes a value by its content, so that it needs no help from the gateway, and the SDK builds an equal one. */
function resultOf(value: unknown): Result {
  if (value === undefined) throw new TypeError("mock.answer: undefined is not a result. Use null.");
  if (value === jsonNull) return { shape: "json", value: "null" };
  if (typeof value === "bigint") return { shape: "bigint", value: `${value}` };
  if (typeof value === "number") return { shape: "float", value: Number.isFinite(value) ? value : `${value}` };
  if (typeof value !== "object" || value === null) return { shape: "other", value };
  if (value instanceof Date) return { shape: "Date", value: value.toISOString() };
  if (ArrayBuffer.isView(value)) return { shape: "bytes", value: toBase64(value as Uint8Array) };
  const fields = Object.entries(value).map(([key, field]) => ({ key, ...resultOf(field) }));
  return {
    shape: Array.isArray(value)
      ? { tuple: fields.map(({ shape }) => shape) }
      : { object: fields.map(({ key, shape }) => [key, shape]) },
    value: fields.map((field) => field.value),
  };
}
