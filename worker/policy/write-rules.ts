/**
 * A new row is checked twice. Before the write, so that a forbidden row is `forbidden` even where it also breaks a
 * constraint, and so that it cannot vouch for itself. And after it, for what only the database knows: generated
 * columns, and the work of triggers.
 */
import { GatewayError } from "../../schema/errors.ts";
import { allOf, nullOf, onlyIf, predicate } from "../bind/construct.ts";
import type { Assignments, InsertStep, Step, Target, UpdateStep } from "../bind/steps.ts";
import { watch } from "../bind/traverse.ts";
import type { Expr } from "../bind/tree.ts";
import { boolean } from "../bind/types.ts";
import { defaultOf } from "../bind/write.ts";
import type { AbortReason } from "../sql/abort.ts";
import { allowed, rowsAllowed } from "./row-rules.ts";
import { bindRule, bindSetRule, type Enforcer, type Subject } from "./rules.ts";

export function applyWriteRules(step: Step, enforcer: Enforcer): Step {
  switch (step.op) {
    case "read":
    case "raw":
      return step;
    case "insert":
      return withReadableResult(authorizeInsert(step, enforcer), enforcer);
    case "update":
      return withReadableResult(authorizeUpdate(step, enforcer), enforcer);
    case "delete":
      return { ...step, target: { ...step.target, filter: rowsToChange(enforcer, "delete", step.target) } };
  }
}

export function mustHold(condition: Expr, reason: AbortReason): Expr {
  return { op: "require", condition, reason, type: boolean, nullable: false };
}

const subjectOf = ({ id, relation }: Target): Subject => ({ id, table: relation.name });

/** A filter on rows that cannot be read would tell of them by its count, so a write touches only readable rows. */
function rowsToChange(enforcer: Enforcer, operation: "update" | "delete", target: Target): Expr[] {
  return [...rowsAllowed(enforcer, "read", subjectOf(target)), ...rowsAllowed(enforcer, operation, subjectOf(target))];
}

function withReadableResult<T extends InsertStep | UpdateStep>(step: T, enforcer: Enforcer): T {
  const readable = step.returning ? rowsAllowed(enforcer, "read", subjectOf(step.target)) : [];
  return readable.length > 0 ? { ...step, checks: [...step.checks, mustHold(allOf(readable), "unreadable")] } : step;
}

interface NewRow {
  /** The client's values and the server's. */
  readonly values: Assignments;
  readonly before?: Expr | undefined;
  readonly after?: Expr | undefined;
  /** `before` knew every column that the check uses. */
  readonly foreseen: boolean;
}

function newRow(enforcer: Enforcer, operation: "insert" | "update", target: Target, given: Assignments): NewRow {
  const { name, table } = target.relation;
  const { check, set } = allowed(enforcer.tables.get(name)?.[operation]);
  const serverSet = Array.from(
    bindSetRule(enforcer, set, name),
    ([key, value]) => [key, neverAnonymous(value)] as const,
  );
  const values = new Map([...given, ...serverSet]);
  if (!check) return { values, foreseen: true };

  let foreseen = true;
  const override: Subject["override"] = (key, column) => {
    const value = values.get(key);
    if (value) return value;
    if (!column.generated && operation === "update") return undefined;
    if (!column.generated && !column.serial) return defaultOf(column);
    if (column.serial && operation === "update") return undefined;
    foreseen = false;
    return nullOf(column.type);
  };
  const before = bindRule(enforcer, check, { ...subjectOf(target), override });
  const after = bindRule(enforcer, check, subjectOf(target));
  // After the write, SQLite's subqueries see the new row in its table, where Postgres's do not.
  const seesItself = enforcer.catalog.dialect === "sqlite" && reads(after, name);
  // RETURNING is where the later check is made, and an FTS5 table has none.
  const onlyBefore = table.kind === "fts5" || (seesItself && foreseen);
  return {
    values,
    before: foreseen || seesItself || onlyBefore ? before : undefined,
    after: onlyBefore ? undefined : after,
    foreseen,
  };
}

function reads(expr: Expr, table: string): boolean {
  let found = false;
  watch({
    source: ({ relation }) => {
      found ||= relation.op === "table" && relation.name === table;
    },
  }).expr(expr);
  return found;
}

/** A row that is to belong to the caller must not end up belonging to nobody. */
function neverAnonymous(value: Expr): Expr {
  if (value.op !== "parameter" || !value.claim) return value;
  return {
    ...value,
    value: (inputs) => {
      if (!inputs.claims) throw new GatewayError("forbidden", "only a caller who is signed in may write this");
      return value.value(inputs);
    },
  };
}

function authorizeUpdate(step: UpdateStep, enforcer: Enforcer): UpdateStep {
  const { values, before, after } = newRow(enforcer, "update", step.target, step.set);
  // In an assignment, since only those are evaluated for exactly the rows that are written.
  const set = new Map(
    Array.from(values, ([key, value], i) => [
      key,
      before && i === 0 ? onlyIf(mustHold(before, "update"), value) : value,
    ]),
  );
  const target = { ...step.target, filter: rowsToChange(enforcer, "update", step.target) };
  return { ...step, target, set, checks: after ? [mustHold(after, "update")] : [] };
}

function authorizeInsert(step: InsertStep, enforcer: Enforcer): InsertStep {
  const inserted = newRow(enforcer, "insert", step.target, step.values);
  const checked: InsertStep = {
    ...step,
    // Fenced, so that the check sees only the rows that the query gives.
    source: { ...step.source, fenced: step.source.relation.op === "select" },
    values: inserted.values,
    where: inserted.before ? [mustHold(inserted.before, "insert")] : [],
    checks: inserted.after ? [mustHold(inserted.after, "insert")] : [],
  };
  const { conflict } = step;
  if (!conflict?.update) return checked;

  const updated = newRow(enforcer, "update", step.target, conflict.update.set);
  const mayChange = rowsToChange(enforcer, "update", step.target);
  // Nested, so that the client's condition is never evaluated on a row that is not theirs.
  const wanted = updated.before
    ? onlyIf(allOf(conflict.update.where), mustHold(updated.before, "update"))
    : allOf(conflict.update.where);
  const where = mayChange.length > 0 ? onlyIf(mustHold(allOf(mayChange), "conflict"), wanted) : wanted;

  // RETURNING cannot tell which branch wrote the row. It must pass either check, and each one that was not made before.
  const either = inserted.after && updated.after ? [predicate("or", inserted.after, updated.after)] : [];
  const unforeseen = [inserted, updated].flatMap(({ foreseen, after }) => (!foreseen && after ? [after] : []));
  const afterwards = [...either, ...unforeseen];
  return {
    ...checked,
    conflict: { ...conflict, update: { ...conflict.update, set: updated.values, where: [where] } },
    checks: afterwards.length > 0 ? [mustHold(allOf(afterwards), "insert")] : [],
  };
}
