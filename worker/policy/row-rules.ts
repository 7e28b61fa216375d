import { GatewayError } from "../../schema/errors.ts";
import { conjuncts } from "../bind/construct.ts";
import type { Step } from "../bind/steps.ts";
import { deep, mapStep } from "../bind/traverse.ts";
import type { Expr } from "../bind/tree.ts";
import { bindRule, type Enforcer, type Operation, type Subject } from "./rules.ts";

/** Gives every table that a client's step reads, however deep, its read rule as a filter. */
export function applyRowRules(step: Step, enforcer: Enforcer): Step {
  const rules = deep({
    source: (source) => {
      const { id, relation, trusted } = source;
      if (relation.op !== "table" || trusted) return source;
      return { ...source, filter: rowsAllowed(enforcer, "read", { id, table: relation.name }) };
    },
  });
  return mapStep(step, rules);
}

/** The conditions under which the caller may do this to a row. */
export function rowsAllowed(
  enforcer: Enforcer,
  operation: "read" | "update" | "delete",
  subject: Subject,
): readonly Expr[] {
  const { where } = allowed(enforcer.tables.get(subject.table)?.[operation]);
  return where ? conjuncts(bindRule(enforcer, where, subject)) : [];
}

/** Binding has refused all that has no rule. This holds the line should it ever be given another catalog. */
export function allowed(operation: Operation | undefined): Operation {
  if (!operation) throw new GatewayError("forbidden", "the policy does not allow this");
  return operation;
}
