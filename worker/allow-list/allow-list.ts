import * as z from "zod/mini";
import { toDotPath } from "zod/v4/core";
import { GatewayError } from "../../schema/errors.ts";
import type { Step } from "../../schema/request.ts";
import { shapeOf } from "./shape.ts";

/** The contents of a recorded file. */
export interface AllowList {
  readonly version: number;
  readonly shapes: readonly StepShape[];
}

export interface StepShape {
  /** Each clause as text, with `?` for a value. `undefined` is here only because TypeScript gives it to imported JSON. */
  readonly step: Readonly<Record<string, string | undefined>>;
  /** The columns that an insert or update gives values for. A request may give any of them. */
  readonly columns?: readonly string[] | undefined;
  /** The expressions that stand in its rows. A request may use any of them. */
  readonly expressions?: readonly string[] | undefined;
}

/** It changes whenever `shapeOf` would write a known step differently. */
export const allowListVersion = 1;

const names = z.optional(z.array(z.string()));
const shapesSchema = z.array(
  z.strictObject({ step: z.record(z.string(), z.string()), columns: names, expressions: names }),
);

/** The file is edited by hand and merged by git, so it is checked like any input. */
export function checkAllowList(json: unknown): AllowList {
  const { version, shapes } = (json ?? {}) as Partial<AllowList>;
  if (version !== allowListVersion) {
    throw new TypeError(`the allow-list has version ${version}, not ${allowListVersion}; record it again`);
  }
  const result = z.safeParse(shapesSchema, shapes);
  if (result.success) return { version, shapes: result.data };
  throw new TypeError(`the allow-list is malformed at shapes${toDotPath(result.error.issues[0]?.path ?? [])}`);
}

/** The same for two shapes that differ only in their optional parts. */
export function keyOf({ step }: StepShape): string {
  return JSON.stringify(step, Object.keys(step).sort());
}

/** The first optional part of `shape` that `listed` lacks. */
export function excessOf(shape: StepShape, listed: StepShape): string | undefined {
  const column = shape.columns?.find((name) => !listed.columns?.includes(name));
  if (column !== undefined) return `the column ${JSON.stringify(column)}`;
  return shape.expressions?.some((text) => !listed.expressions?.includes(text))
    ? "one of these expressions"
    : undefined;
}

/** Makes the check that every step of a request is on the list. */
export function createAllowCheck(list: AllowList): (steps: readonly Step[]) => void {
  const listed = new Map<string, StepShape[]>();
  for (const shape of checkAllowList(list).shapes)
    listed.set(keyOf(shape), [...(listed.get(keyOf(shape)) ?? []), shape]);
  // The plan cache gives the same list of steps for the same text.
  const passed = new WeakSet<readonly Step[]>();

  return (steps) => {
    if (passed.has(steps)) return;
    for (const [index, step] of steps.entries()) {
      const shape = shapeOf(step);
      const excesses = (listed.get(keyOf(shape)) ?? []).map((entry) => excessOf(shape, entry));
      if (excesses.includes(undefined)) continue;
      const message = `this ${step.op} is not on the gateway's allow-list${excesses[0] ? ` with ${excesses[0]}` : ""}`;
      throw new GatewayError("forbidden", message, { path: `steps[${index}]`, step: index });
    }
    passed.add(steps);
  };
}
