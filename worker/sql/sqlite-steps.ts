/**
 * SQLite cannot read a RETURNING clause from SQL. So a write is counted by the statement after it, and a row that later
 * steps use is found again and kept in the scratch table.
 */
import { scratchTable } from "../../schema/service-tables.ts";
import { defaultOf, selectOf } from "../bind/construct.ts";
import type { InsertStep, ReadStep, WriteStep } from "../bind/steps.ts";
import { columnName, type Expr } from "../bind/tree.ts";
import { countChecks, type Delivery, type StepBatch } from "./batch.ts";
import { exprSql } from "./expression.ts";
import { jsonRowSql } from "./output.ts";
import { qualified } from "./quote.ts";
import { namedColumns, selectSql } from "./select.ts";
import type { StatementWriter } from "./statement.ts";
import { columnSql, nameTarget, writeSql } from "./write.ts";

/** Slots from 0 up hold a step's columns. This one holds a read's whole row, and those below it an insert's key. */
const rowSlot = -1;
const keySlot = (position: number): number => -2 - position;

export const clearScratch = `DELETE FROM ${scratchTable}`;

export function sqliteStep(step: ReadStep | WriteStep, batch: StepBatch): Delivery {
  return step.op === "read" ? read(step, batch) : write(step, batch);
}

/** Keeps column `i` of each row of a select in `slots[i]`. */
function keepSql(batch: StepBatch, slots: readonly number[], select: string): string {
  const value = `CASE slot.key ${slots.map((_, i) => `WHEN ${i} THEN found.${columnName(i)}`).join(" ")} END`;
  const from = `(${select}) AS found CROSS JOIN json_each('[${slots.join(",")}]') AS slot`;
  return `INSERT INTO ${scratchTable} (step, slot, value) SELECT ${batch.index}, slot.value, ${value} FROM ${from}`;
}

function keptSql(batch: StepBatch, slot: number): string {
  return `SELECT value AS c0 FROM ${scratchTable} WHERE step = ${batch.index} AND slot = ${slot}`;
}

function keptColumns(batch: StepBatch, columns: readonly Expr[], writer: StatementWriter): string[] {
  return batch.kept.map((slot) => exprSql(columns[slot] as Expr, writer));
}

function read(step: ReadStep, batch: StepBatch): Delivery {
  const { select } = step;
  const selected = (writer: StatementWriter): string =>
    selectSql(select, writer, [jsonRowSql(select.columns, writer), ...keptColumns(batch, select.columns, writer)]);
  // Run once and read back, since a second run of an unordered query might find another row.
  if (batch.kept.length > 0) batch.add((writer) => keepSql(batch, [rowSlot, ...batch.kept], selected(writer)));
  const rows = batch.add((writer) => {
    const from = batch.kept.length > 0 ? keptSql(batch, rowSlot) : selected(writer);
    const outputs = ["count(*)", writer.dialect.jsonList("step.c0"), ...countChecks(step, batch, "count(*)", writer)];
    return `SELECT ${namedColumns(outputs)} FROM (${from}) AS step`;
  });
  return { form: "packed", rows };
}

function write(given: WriteStep, batch: StepBatch): Delivery {
  const key = given.op === "insert" && batch.kept.length > 0 ? keyToFind(given) : [];
  const step = given.op === "insert" && key.length > 0 ? withKeptKey(given, key, batch) : given;
  const rows = batch.add((writer) => {
    nameTarget(step, writer);
    const sql = writeSql(step, writer);
    const row = step.returning ? [jsonRowSql(step.returning.columns, writer)] : [];
    const returned = [...row, ...step.checks.map((check) => exprSql(check, writer))];
    return returned.length > 0 ? `${sql} RETURNING ${namedColumns(returned)}` : sql;
  });
  const count = batch.add(
    (writer) => `SELECT ${namedColumns(["changes()", ...countChecks(step, batch, "changes()", writer)])}`,
  );
  if (batch.kept.length > 0) batch.add((writer) => keepSql(batch, batch.kept, writtenRowSql(step, key, batch, writer)));
  return { form: "json", rows, count };
}

/** The key by which an inserted row is found again, where its rowid will not do. */
function keyToFind({ conflict, target }: InsertStep): readonly string[] {
  const { withoutRowid, keys } = target.relation.table;
  if (withoutRowid && !conflict?.update) return keys[0]?.columns ?? [];
  return (conflict?.update && conflict.columns) ?? [];
}

/** Works the key out before the insert, so that a random default is drawn only once. */
function withKeptKey(step: InsertStep, key: readonly string[], batch: StepBatch): InsertStep {
  const { columns } = step.target.relation.table;
  const given = key.map((name) => step.values.get(name) ?? defaultOf(columns[name] as (typeof columns)[string]));
  batch.add((writer) =>
    keepSql(
      batch,
      key.map((_, i) => keySlot(i)),
      selectSql(selectOf([step.source], given), writer),
    ),
  );
  batch.add(
    (writer) => `SELECT ${writer.require("count(*) <= 1", "several")} AS c0 FROM (${keptSql(batch, keySlot(0))})`,
  );
  const kept = given.map(({ type }, i): [string, Expr] => [
    key[i] as string,
    { op: "result", step: batch.index, column: keySlot(i), type, nullable: true },
  ]);
  return { ...step, values: new Map([...step.values, ...kept]) };
}

function writtenRowSql(step: WriteStep, key: readonly string[], batch: StepBatch, writer: StatementWriter): string {
  nameTarget(step, writer);
  const { table } = step.target.relation;
  const keyValues = key.map((_, i) => `(${keptSql(batch, keySlot(i))})`);
  const byKey = key.map((name, i) => `${columnSql(step.target, name)} = ${keyValues[i]}`).join(" AND ");
  const byRowid = "_rowid_ = last_insert_rowid()";
  // A key that is NULL conflicts with nothing, so then the row is a new one.
  const keyIsNull = keyValues.map((value) => `${value} IS NULL`).join(" OR ");
  const found =
    key.length === 0 ? byRowid : table.withoutRowid ? byKey : `(${byKey}) OR (${byRowid} AND (${keyIsNull}))`;
  const columns = namedColumns(keptColumns(batch, step.returning?.columns ?? [], writer));
  return `SELECT ${columns} FROM ${qualified(table)} WHERE changes() = 1 AND (${found})`;
}
