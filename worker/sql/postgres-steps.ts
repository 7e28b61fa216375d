/** Postgres lets a statement read the rows that it writes, so each step of a transaction is one statement. */
import type { ReadStep, WriteStep } from "../bind/steps.ts";
import { columnName } from "../bind/tree.ts";
import { countChecks, type Delivery, type StepBatch } from "./batch.ts";
import { exprSql } from "./expression.ts";
import { jsonRowSql } from "./output.ts";
import { keptSetting } from "./postgres.ts";
import { namedColumns, selectSql } from "./select.ts";
import type { StatementWriter } from "./statement.ts";
import { nameTarget, writeSql } from "./write.ts";

export function postgresStep(step: ReadStep | WriteStep, batch: StepBatch): Delivery {
  const rows = batch.add((writer) => {
    const columns = step.op === "read" ? step.select.columns : step.returning?.columns;
    const computed = columns?.map((_, position) => `step.${columnName(position)}`);
    const body = rowsSql(step, writer);
    const totals = [
      "count(*)",
      columns ? writer.dialect.jsonList(jsonRowSql(columns, writer, computed)) : "NULL",
      ...batch.kept.map((slot) => `min('v' || step.${columnName(slot)}::text)`),
    ];
    const keep = batch.kept.map(
      (slot, i) =>
        `length(set_config(${keptSetting(batch.index, slot)}, coalesce(found.${columnName(i + 2)}, ''), true))`,
    );
    const outputs = ["found.c0", "found.c1", ...countChecks(step, batch, "found.c0", writer), ...keep];
    const found = `SELECT ${namedColumns(totals)} FROM _querygate_step AS step`;
    return `WITH _querygate_step AS MATERIALIZED (${body}) SELECT ${namedColumns(outputs)} FROM (${found}) AS found`;
  });
  return { form: "packed", rows, count: step.op === "read" ? undefined : rows };
}

function rowsSql(step: ReadStep | WriteStep, writer: StatementWriter): string {
  if (step.op === "read") return selectSql(step.select, writer);
  nameTarget(step, writer);
  const write = writeSql(step, writer);
  const returned = [...(step.returning?.columns ?? []), ...step.checks].map((column) => exprSql(column, writer));
  return `${write} RETURNING ${namedColumns(returned)}`;
}
