import type { Column } from "../../schema/catalog.ts";
import { collated, onlyIf } from "../bind/construct.ts";
import type { Step } from "../bind/steps.ts";
import { deep, mapStep } from "../bind/traverse.ts";
import { bindRule, type Enforcer } from "./rules.ts";

/**
 * Puts `CASE WHEN <rule> THEN column END` in place of every reference that a client made to a masked column, so that
 * filters, sorting, grouping, joins and cursors all see what the caller may see.
 */
export function applyMasks(step: Step, enforcer: Enforcer): Step {
  const masks = deep({
    expr: (expr) => {
      if (expr.op !== "column" || !expr.named) return expr;
      const { table, column } = expr.named;
      const rule = enforcer.tables.get(table)?.masks.get(column);
      if (!rule) return expr;
      const masked = onlyIf(bindRule(enforcer, rule, { id: expr.source, table }), expr);
      return collated(masked, enforcer.catalog.tables[table]?.columns[column] as Column);
    },
  });
  return mapStep(step, masks);
}
