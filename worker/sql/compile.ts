import type { RawStep, ReadStep, Step } from "../bind/steps.ts";
import { mapStep, watch } from "../bind/traverse.ts";
import type { Driver } from "../drivers/driver.ts";
import { resultReader } from "../encode/reader.ts";
import type { Plan, PlannedStatement } from "../plan.ts";
import type { AuthorizedRequest } from "../policy/authorize.ts";
import { type Delivery, type StepBatch, stepBatch } from "./batch.ts";
import type { Dialect } from "./dialect.ts";
import { exprSql, invocationSql, namedSql } from "./expression.ts";
import { jsonRowSql, outputSql } from "./output.ts";
import { postgres } from "./postgres.ts";
import { postgresStep } from "./postgres-steps.ts";
import { namedColumns, selectSql } from "./select.ts";
import { sqlite } from "./sqlite.ts";
import { clearScratch, sqliteStep } from "./sqlite-steps.ts";

/** Writes the statements of a request, and prepares the reading of their rows. */
export function compile(request: AuthorizedRequest, driver: Pick<Driver, "dialect" | "limits">): Plan {
  const dialect = driver.dialect === "postgres" ? postgres : sqlite;
  const destination = { dialect, limits: request.limits, driverLimits: driver.limits, written: { characters: 0 } };
  const { kept, tables, personal } = survey(request.steps);
  const usesScratch = dialect === sqlite && kept.size > 0;
  const writes = request.steps.some((step) => step.op !== "read" || step.writes);

  const statements: PlannedStatement[] = [];
  const readers = request.steps.map((step, index) => {
    const batch = stepBatch(statements, destination, index, [...(kept.get(index) ?? [])]);
    if (step.guards.length > 0)
      batch.add((writer) => `SELECT ${namedColumns(step.guards.map((guard) => exprSql(guard, writer)))}`);
    const delivery = compileStep(step, batch, dialect, writes || kept.size > 0);
    const total = step.op === "read" && step.page?.total;
    const count = total ? batch.add((writer) => selectSql(total, writer)) : delivery.count;
    if (usesScratch && index === request.steps.length - 1) batch.add(() => clearScratch);
    return resultReader(step, index, { ...delivery, count }, dialect);
  });
  return { statements, readers, writes, usesScratch, tables, personal, fits: request.fits };
}

function compileStep(step: Step, batch: StepBatch, dialect: Dialect, transactional: boolean): Delivery {
  if (step.op === "raw") return rawStep(step, batch, dialect);
  if (step.op === "read" && !transactional) return plainRead(step, batch, dialect);
  return dialect === postgres ? postgresStep(step, batch) : sqliteStep(step, batch);
}

function plainRead({ select }: ReadStep, batch: StepBatch, dialect: Dialect): Delivery {
  const { columns, orderBy } = select;
  const flat = columns.length + orderBy.length <= dialect.mostColumns;
  const rows = batch.add((writer) =>
    selectSql(
      select,
      writer,
      flat ? columns.map((column) => outputSql(column, writer, false)) : [jsonRowSql(columns, writer)],
    ),
  );
  return { form: flat ? "cells" : "json", rows };
}

const changesRows = /^(\s|--.*\n|\/\*([^*]|\*(?!\/))*\*\/)*(with|insert|update|delete|merge)\b/i;

function rawStep({ call, layout }: RawStep, batch: StepBatch, dialect: Dialect): Delivery {
  const rows = batch.add((writer) => {
    if (call.op === "function") return `CALL ${invocationSql(call, writer)}`;
    const sql = namedSql(call, writer);
    return !layout && dialect === postgres && changesRows.test(sql) ? `${sql}RETURNING 1` : sql;
  });
  return {
    form: "cells",
    rows,
    count: !layout && dialect === sqlite ? batch.add(() => "SELECT changes() AS c0") : undefined,
  };
}

/** What a request as a whole refers to. `kept` has, for a step, the columns that later steps use. */
function survey(steps: readonly Step[]): Pick<Plan, "tables" | "personal"> & { kept: Map<number, Set<number>> } {
  const kept = new Map<number, Set<number>>();
  const tables = new Set<string>();
  let personal = false;
  const look = watch({
    expr: (expr) => {
      if (expr.op === "result") kept.set(expr.step, (kept.get(expr.step) ?? new Set<number>()).add(expr.column));
      personal ||=
        expr.op === "function" ||
        (expr.op === "parameter" && [expr, ...(expr.parts ?? [])].some(({ claim }) => claim !== undefined));
    },
    source: ({ relation }) => {
      if (relation.op === "table") tables.add(relation.name);
      personal ||= relation.op === "function" || relation.op === "named";
    },
  });
  for (const step of steps) {
    mapStep(step, look);
    if ("target" in step) tables.add(step.target.relation.name);
    personal ||= step.op === "raw";
  }
  return { kept, tables, personal };
}
