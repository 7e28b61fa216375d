/** What the statements of a request are collected in, and what each step tells the encoder about its own. */
import type { ReadStep, WriteStep } from "../bind/steps.ts";
import type { PlannedStatement } from "../plan.ts";
import { exprSql } from "./expression.ts";
import { type Destination, StatementWriter } from "./statement.ts";

/** Where a step's rows are among the results. */
export interface Delivery {
  /** `cells` is a row of cells for each row, `json` one cell of JSON for each, and `packed` one row: a count and a JSON list. */
  readonly form: "cells" | "json" | "packed";
  /** The index of the statement that gives them. */
  readonly rows: number;
  /** The statement whose first cell is the number of rows written, or a page's total. By default the rows are counted. */
  readonly count?: number | undefined;
}

/** Adds the statements of one step. */
export interface StepBatch {
  readonly index: number;
  /** The step's columns that later steps use. */
  readonly kept: readonly number[];
  /** Gives the index of the statement. */
  add(write: (writer: StatementWriter) => string): number;
}

export function stepBatch(
  statements: PlannedStatement[],
  destination: Destination,
  index: number,
  kept: readonly number[],
): StepBatch {
  const add: StepBatch["add"] = (write) => {
    const writer = new StatementWriter(destination, index);
    return statements.push(writer.finish(write(writer))) - 1;
  };
  return { index, kept, add };
}

/**
 * Checks on the number of rows that a step found or wrote. In a request that writes they are made by the database,
 * since by the time that we see the rows it has committed.
 */
export function countChecks(
  step: ReadStep | WriteStep,
  { kept }: StepBatch,
  count: string,
  writer: StatementWriter,
): string[] {
  const checks: string[] = [];
  if (step.op !== "read" && step.expect) {
    const { min, max } = step.expect;
    const bounds = [min && `${count} >= ${exprSql(min, writer)}`, max && `${count} <= ${exprSql(max, writer)}`];
    checks.push(writer.require(bounds.filter(Boolean).join(" AND ") || "1 = 1", "expectation", count));
  }
  if (step.take === "one") checks.push(writer.require(`${count} >= 1`, "none"));
  if (step.take === "one" || kept.length > 0) checks.push(writer.require(`${count} <= 1`, "several"));
  else if (step.op === "read" ? !step.page : step.returning)
    checks.push(writer.require(`${count} <= ${writer.limits.rows}`, "rows"));
  return checks;
}
