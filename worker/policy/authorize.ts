import type { BoundRequest } from "../bind/bind.ts";
import type { Step } from "../bind/steps.ts";
import { mapStep, watch } from "../bind/traverse.ts";
import type { Expr, Relation } from "../bind/tree.ts";
import type { Policy } from "./define.ts";
import { guardErrors } from "./error-guard.ts";
import { applyMasks } from "./masks.ts";
import { allowed, applyRowRules } from "./row-rules.ts";
import { bindRule, type Enforcer, type Rule } from "./rules.ts";
import { applyWriteRules, mustHold } from "./write-rules.ts";

/** Only `authorize` makes one, and only one of these can be compiled. */
export interface AuthorizedRequest extends Omit<BoundRequest, "stage" | "ids"> {
  readonly stage: "authorized";
}

/**
 * Rewrites a request so that it can reach only what the policy allows. The caller's claims enter as parameters, so the
 * result is the same for every caller.
 */
export function authorize(
  { steps, ids, limits, fits }: BoundRequest,
  { rules }: Pick<Policy, "rules">,
): AuthorizedRequest {
  let nextId = ids;
  const enforcer: Enforcer = { ...rules, nextId: () => nextId++ };
  const authorized = steps.map((step) => {
    const guarded = { ...step, guards: callerChecks(step, enforcer) };
    const masked = applyMasks(guarded, enforcer);
    const filtered = applyRowRules(masked, enforcer);
    const checked = applyWriteRules(filtered, enforcer);
    return guardErrors(checked, rules.catalog.dialect);
  });
  return { stage: "authorized", steps: authorized, limits, fits };
}

/** The rules of the functions and `.sql` files that a step uses. */
function callerChecks(step: Step, enforcer: Enforcer): Expr[] {
  const rules = new Set<Rule>();
  const note = (node: Expr | Relation): void => {
    if (node.op !== "function" && node.op !== "named") return;
    const { where } = allowed(enforcer[node.op === "named" ? "queries" : "functions"].get(node.name));
    if (where) rules.add(where);
  };
  mapStep(step, watch({ expr: note, source: ({ relation }) => note(relation) }));
  if (step.op === "raw") note(step.call);
  return Array.from(rules, (rule) => mustHold(bindRule(enforcer, rule), "caller"));
}
