/**
 * Finds expressions that can raise an error at a point where the planner may not yet have applied the row rules.
 *
 * A place is `settled` if the database reaches it only for rows that passed every filter, and whether it reaches it
 * does not depend on other rows: the outputs of the outermost query, and of subqueries among them. Conditions, sort and
 * group keys, and the outputs of a query that is joined or filtered are not.
 */
import type { DialectName } from "../../schema/catalog.ts";
import type { Step } from "../bind/steps.ts";
import { partsOf, selectsOf } from "../bind/traverse.ts";
import type { Expr, Select, Source } from "../bind/tree.ts";
import { isWhole } from "../bind/types.ts";
import { isPlain } from "../builtins/logic.ts";

export function stepRaisesEarly(step: Step, dialect: DialectName): boolean {
  const settled = (expr: Expr | undefined): boolean => expr !== undefined && raisesEarly(expr, dialect, true);
  if (step.op === "raw") return step.call.args.some(settled);
  if (step.op === "read") return selectRaisesEarly(step.select, dialect, true);
  const perWrittenRow = [...(step.returning?.columns ?? []), ...step.checks];
  if (step.op === "insert") {
    const { set = new Map<string, Expr>(), where = [] } = step.conflict?.update ?? {};
    const exprs = [...perWrittenRow, ...step.values.values(), ...step.where, ...set.values(), ...where];
    return sourceRaisesEarly(step.source, dialect, true) || exprs.some(settled);
  }
  const values = step.op === "update" ? [...step.set.values()] : [];
  return [...perWrittenRow, ...values].some(settled) || step.where.some((condition) => raisesEarly(condition, dialect));
}

export function raisesEarly(expr: Expr, dialect: DialectName, settled = false): boolean {
  if (!settled && canRaise(expr, dialect)) return true;
  const { exprs, select } = partsOf(expr);
  // What a window or an aggregate sorts by may be computed ahead of a join.
  const sorts = expr.op === "call" && Boolean(expr.over || expr.distinct || expr.orderBy);
  if (exprs.some((part) => raisesEarly(part, dialect, settled && !sorts))) return true;
  return select !== undefined && selectRaisesEarly(select, dialect, settled && expr.op !== "inQuery");
}

function selectRaisesEarly(select: Select, dialect: DialectName, settled: boolean): boolean {
  const { sources, where, columns, orderBy, groupKeys = 0, distinct } = select;
  const early = [...where, ...sources.flatMap(({ on }) => on), ...orderBy.map(({ by }) => by)];
  return (
    early.some((expr) => raisesEarly(expr, dialect)) ||
    columns.some((column, position) => raisesEarly(column, dialect, settled && !distinct && position >= groupKeys)) ||
    sources.some((source) => sourceRaisesEarly(source, dialect, settled && sources.length === 1))
  );
}

function sourceRaisesEarly({ relation, fenced }: Source, dialect: DialectName, settled: boolean): boolean {
  if (relation.op === "function" || relation.op === "named") {
    return !settled || relation.args.some((arg) => arg && raisesEarly(arg, dialect, true));
  }
  // It fails when it gives too many rows.
  if (relation.op === "recursive" && !settled) return true;
  // Any other query may be merged into the one that reads it, and its outputs into that one's conditions.
  const keptApart = relation.op === "select" && (fenced === true || relation.select.groupKeys !== undefined);
  return selectsOf(relation).some((select) => selectRaisesEarly(select, dialect, settled && keptApart));
}

/** Whether the node itself can raise, given operands that did not. */
function canRaise(expr: Expr, dialect: DialectName): boolean {
  switch (expr.op) {
    case "call": {
      const { safe } = expr.builtin;
      return !(typeof safe === "function" ? safe(expr, dialect) : safe === true || safe === dialect);
    }
    case "cast": {
      const [from, to] = [expr.value.type.kind, expr.type.kind];
      const widens = isWhole(expr.value.type) && (to === "decimal" || to === "float");
      return dialect === "postgres" && !widens && !(to === "text" && from !== "other");
    }
    case "in":
    case "inQuery":
      return !isPlain(expr.value.type);
    case "function":
    case "nested":
      return true;
    case "column":
    case "parameter":
    case "sql":
    case "default":
    case "collate":
    case "result":
    case "case":
    case "scalar":
    case "exists":
    case "require":
      return false;
  }
}
