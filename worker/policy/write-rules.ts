/**
 * A new row is checked twice. Before the write, so that a forbidden row is `forbidden` even where it also breaks a
 * constraint, and so that it cannot vouch for itself. And after it, for what only the database knows: generated
 * columns, and the work of triggers.
 */
import type { Column, Table } from "../../schema/catalog.ts";
import {
  allOf,
  always,
  collated,
  conjuncts,
  defaultOf,
  nullOf,
  onlyIf,
  predicate,
  selectOf,
  sourceOf,
} from "../bind/construct.ts";
import { claimParameter } from "../bind/parameters.ts";
import { storedColumn } from "../bind/rows.ts";
import {
  type Assignments,
  type Conflict,
  type InsertStep,
  movesKey,
  type Step,
  type Target,
  type UpdateStep,
} from "../bind/steps.ts";
import { contains, selectsOf } from "../bind/traverse.ts";
import type { Expr, Select } from "../bind/tree.ts";
import { boolean } from "../bind/types.ts";
import type { AbortReason } from "../sql/abort.ts";
import { allowed, rowsAllowed } from "./row-rules.ts";
import { bindRule, bindSetRule, type Enforcer, type Subject } from "./rules.ts";

export function applyWriteRules(given: Step, enforcer: Enforcer): Step {
  if (given.op === "read" || given.op === "raw") return given;
  // From here on the table is the whole one: the server may set columns that clients cannot see.
  const { relation } = given.target;
  const table = enforcer.catalog.tables[relation.name] as Table;
  const step = { ...given, target: { ...given.target, relation: { ...relation, table } } };
  switch (step.op) {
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

  const unknowns = new Set<Expr>();
  const override: Subject["override"] = (key, column) => {
    const value = values.get(key);
    if (value) return collated(value, column);
    if (operation === "insert" ? column.generated || column.serial : column.generated && !column.serial) {
      const unknown = nullOf(column.type);
      unknowns.add(unknown);
      return unknown;
    }
    return operation === "insert" ? collated(defaultOf(column), column) : undefined;
  };
  const proposed = conjuncts(bindRule(enforcer, check, { ...subjectOf(target), override }));
  const after = bindRule(enforcer, check, subjectOf(target));
  const foreseen = unknowns.size === 0;
  // After the write, SQLite's subqueries see the new row in its table, where Postgres's do not.
  const seesItself = (expr: Expr): boolean =>
    enforcer.catalog.dialect === "sqlite" &&
    contains(expr, (part) => "select" in part && readsTable(part.select, name));
  // RETURNING is where the later check is made, and an FTS5 table has none.
  const onlyBefore = table.kind === "fts5" || (foreseen && seesItself(after));
  const before = proposed.filter(
    (part) => onlyBefore || seesItself(part) || !contains(part, (each) => unknowns.has(each)),
  );
  return {
    values,
    before: before.length > 0 ? allOf(before) : undefined,
    after: onlyBefore ? undefined : after,
    foreseen,
  };
}

function readsTable({ sources }: Select, table: string): boolean {
  return sources.some(
    ({ relation }) =>
      (relation.op === "table" && relation.name === table) ||
      selectsOf(relation).some((select) => readsTable(select, table)),
  );
}

/** A row that is to belong to the caller must not end up belonging to nobody. */
function neverAnonymous(value: Expr): Expr {
  const usesClaim = contains(value, (expr) => expr.op === "parameter" && Boolean(expr.claim));
  const owned = predicate("or", claimParameter(undefined, ""), predicate("isNotNull", value));
  return usesClaim ? onlyIf(mustHold(owned, "signedOut"), value) : value;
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
  // The row is found by its key, so a caller from whom the key is masked would learn whose it is.
  const masks = enforcer.tables.get(step.target.relation.name)?.masks;
  const keyMasks = (conflict.columns ?? []).flatMap((column) => masks?.get(column) ?? []);
  const mayChange = [
    ...rowsToChange(enforcer, "update", step.target),
    ...keyMasks.map((mask) => bindRule(enforcer, mask, subjectOf(step.target))),
  ];
  // Nested, so that the client's condition is never evaluated on a row that is not theirs.
  const wanted = updated.before
    ? onlyIf(allOf(conflict.update.where), mustHold(updated.before, "update"))
    : allOf(conflict.update.where);
  const where = mayChange.length > 0 ? onlyIf(mustHold(allOf(mayChange), "conflict"), wanted) : wanted;

  const authorized = { ...conflict, update: { ...conflict.update, set: updated.values, where: [where] } };
  const afterwards = afterUpsert(enforcer, step.target, authorized, inserted, updated);
  return {
    ...checked,
    conflict: authorized,
    checks: inserted.after || updated.after ? [mustHold(afterwards, "insert")] : [],
  };
}

/** RETURNING does not say which branch wrote a row. Where that cannot be worked out, the row must pass both checks. */
function afterUpsert(enforcer: Enforcer, target: Target, conflict: Conflict, inserted: NewRow, updated: NewRow): Expr {
  const [ifNew = always, ifOld = always] = [inserted.after, updated.after];
  if (enforcer.catalog.dialect === "sqlite") {
    // Nothing in SQLite changes a row on its way in, so a check that was made before still stands.
    const unforeseen = [inserted, updated].flatMap(({ foreseen, after }) => (!foreseen && after ? [after] : []));
    return allOf([predicate("or", ifNew, ifOld), ...unforeseen]);
  }
  if (movesKey(target, conflict)) return allOf([ifNew, ifOld]);
  // Postgres's subqueries still see the table as it was.
  const earlier = { ...sourceOf(enforcer.nextId(), target.relation), trusted: true };
  const where = (conflict.columns ?? []).map((key) => {
    const column = target.relation.table.columns[key] as Column;
    return predicate("eq", storedColumn(earlier.id, column), storedColumn(target.id, column));
  });
  return onlyIf(
    { op: "exists", select: { ...selectOf([earlier], []), where }, type: boolean, nullable: false },
    ifOld,
    ifNew,
  );
}
