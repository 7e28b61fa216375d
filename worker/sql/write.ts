/** INSERT, UPDATE and DELETE, up to their RETURNING. */
import type { Column } from "../../schema/catalog.ts";
import { defaultOf } from "../bind/construct.ts";
import type { Assignments, DeleteStep, InsertStep, Target, UpdateStep, WriteStep } from "../bind/steps.ts";
import { hasSubquery } from "../bind/traverse.ts";
import { conditionsSql, exprSql, whereSql } from "./expression.ts";
import { qualified, quote } from "./quote.ts";
import { sourceSql } from "./select.ts";
import type { StatementWriter } from "./statement.ts";

/** Call it first. SQLite's RETURNING knows the table only by its own name, so there it gets no alias. */
export function nameTarget(step: WriteStep, writer: StatementWriter): void {
  if (writer.dialect.name === "sqlite") writer.rename(step.target.id, quote(step.target.relation.table.name));
  if (step.op === "insert" && step.conflict?.update) writer.rename(step.conflict.update.incoming, "excluded");
}

export function writeSql(step: WriteStep, writer: StatementWriter): string {
  switch (step.op) {
    case "insert":
      return insertSql(step, writer);
    case "update":
      return updateSql(step, writer);
    case "delete":
      return deleteSql(step, writer);
  }
}

function targetSql({ id, relation }: Target, writer: StatementWriter): string {
  return writer.dialect.name === "sqlite"
    ? qualified(relation.table)
    : `${qualified(relation.table)} AS ${writer.alias(id)}`;
}

export function columnSql({ relation }: Target, key: string): string {
  return quote((relation.table.columns[key] as Column).name);
}

/** Otherwise a constraint of the table could resolve a conflict by deleting a row that the policy protects. */
function onConflictAbort({ relation }: Target): string {
  return relation.table.replacesOnConflict ? " OR ABORT" : "";
}

function setSql(target: Target, set: Assignments, writer: StatementWriter): string {
  return Array.from(set, ([key, value]) => `${columnSql(target, key)} = ${exprSql(value, writer)}`).join(", ");
}

function insertSql({ target, source, values: given, where, conflict }: InsertStep, writer: StatementWriter): string {
  // SQLite cannot insert several rows that name no column, so one column is given its default.
  const spare = Object.entries(target.relation.table.columns).find(([, column]) => !column.generated);
  const values =
    given.size === 0 && spare && writer.dialect.name === "sqlite" ? new Map([[spare[0], defaultOf(spare[1])]]) : given;
  const columns = values.size > 0 ? ` (${Array.from(values.keys(), (key) => columnSql(target, key)).join(", ")})` : "";
  const cells = Array.from(values.values(), (value) => exprSql(value, writer)).join(", ");
  // A sort has to see every row, so all are checked before the first can break a constraint.
  const checkedFirst = where.length > 0 ? " ORDER BY row_number() OVER ()" : "";
  // Always with a WHERE, without which SQLite would read ON CONFLICT as the start of a join's condition.
  const rows = `SELECT ${cells} FROM ${sourceSql(source, writer)} WHERE ${conditionsSql(where, writer)}${checkedFirst}`;
  const insert = `INSERT${onConflictAbort(target)} INTO ${targetSql(target, writer)}${columns} ${rows}`;
  if (!conflict) return insert;
  const key = conflict.columns ? ` (${conflict.columns.map((column) => columnSql(target, column)).join(", ")})` : "";
  const { update } = conflict;
  const action = update
    ? `UPDATE SET ${setSql(target, update.set, writer)}${whereSql(update.where, writer)}`
    : "NOTHING";
  return `${insert} ON CONFLICT${key} DO ${action}`;
}

function updateSql({ target, source, set, where }: UpdateStep, writer: StatementWriter): string {
  // With a FROM, SQLite computes all new values before it writes any, as Postgres always does.
  const snapshot = writer.dialect.name === "sqlite" && [...set.values()].some(hasSubquery) ? " FROM (SELECT 1)" : "";
  const assignments = setSql(target, set, writer);
  const from = source ? ` FROM ${sourceSql(source, writer)}` : snapshot;
  return `UPDATE${onConflictAbort(target)} ${targetSql(target, writer)} SET ${assignments}${from}${whereSql([...target.filter, ...where], writer)}`;
}

function deleteSql({ target, where }: DeleteStep, writer: StatementWriter): string {
  return `DELETE FROM ${targetSql(target, writer)}${whereSql([...target.filter, ...where], writer)}`;
}
