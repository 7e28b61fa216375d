import { type ErrorCode, GatewayError } from "../../schema/errors.ts";
import type { Step } from "../../schema/request.ts";
import { servicePrefix } from "../../schema/service-tables.ts";
import type { DriverError } from "../drivers/driver.ts";
import { type Limits, limitExceeded } from "../limits.ts";
import type { Plan } from "../plan.ts";
import type { Policy } from "../policy/define.ts";
import { abortIn } from "../sql/abort.ts";
import { constrained, exposedName, vanished, writingStep } from "./culprit.ts";
import { type Reason, readRefusal } from "./refusal.ts";

export interface FailureContext {
  readonly policy: Policy;
  readonly limits: Limits;
  readonly plan: Plan;
  readonly steps: readonly Step[];
  /** The step of the statement that failed, if the driver says which that was. */
  readonly step: number | undefined;
}

const regenerate = "run `querygate generate` and deploy the gateway again";

/** Our own words for each refusal. The database's can quote rows that the caller may not see. */
const explanations: Readonly<Record<Reason, readonly [ErrorCode, string]>> = {
  unique: ["unique_violation", "a row with the same key already exists"],
  foreign_key: ["foreign_key_violation", "a row would refer to one that does not exist"],
  not_null: ["not_null_violation", "a required value is missing"],
  check: ["check_violation", "a row fails a check of the database"],
  raised: ["rejected", "a trigger or function of the database rejected the request"],
  invalid_value: ["invalid_value", "a value is not valid for its type, or for what is done with it"],
  too_long: ["invalid_value", "a text is too long for its column"],
  out_of_range: ["out_of_range", "a number or a date is out of range for its type"],
  same_row_twice: ["invalid_value", "one statement would write the same row twice"],
  denied: ["forbidden", "the database's own permissions do not allow this"],
  contention: ["conflict", "the request kept colliding with others, and nothing was applied; try again"],
  timeout: ["timeout", "the database took too long, and nothing was applied"],
  too_complex: ["limit_exceeded", "the query or one of its values passes a limit of the database"],
  unsupported: ["unsupported", "the database does not support this query"],
  missing_table: ["misconfigured", `the database no longer has a table that this request needs; ${regenerate}`],
  missing_column: ["misconfigured", `the database no longer has a column that this request needs; ${regenerate}`],
  missing_function: [
    "misconfigured",
    `the database has no function or operator that this request needs; ${regenerate}`,
  ],
  read_only: ["misconfigured", "the request tried to write where the database allows only reading"],
  unavailable: ["unavailable", "the database is unavailable"],
  unknown: ["internal", "the database refused the query; the gateway's log has the cause"],
};

/** The error that a client gets for a driver's. */
export function explainFailure(cause: DriverError, context: FailureContext): GatewayError {
  const { plan, limits } = context;
  switch (cause.failure) {
    case "refused":
      return explainRefusal(cause, context);
    case "unreachable":
      return new GatewayError(...explanations.unavailable, { cause });
    case "lost":
      return plan.writes ? outcomeUnknown(cause) : new GatewayError(...explanations.unavailable, { cause });
    case "reply_too_large": {
      const tooLarge = limitExceeded(limits, "responseBytes", "the database's reply is too large");
      return explainEncoding(new GatewayError(tooLarge.code, tooLarge.message, { cause }), plan);
    }
    case "over_limit":
      return new GatewayError("limit_exceeded", cause.message, { step: context.step, cause });
  }
}

/** The database has not answered in time. A write may yet commit. */
export function explainSilence(plan: Plan, limits: Limits): GatewayError {
  const timeout = new GatewayError("timeout", `the database took too long (limits.timeoutMs is ${limits.timeoutMs})`);
  return plan.writes ? outcomeUnknown(timeout) : timeout;
}

/** The statements ran, and their rows could not be made into a response. A committed write must not look failed. */
export function explainEncoding(cause: unknown, plan: Plan): GatewayError {
  const known = cause instanceof GatewayError ? cause : undefined;
  const problem = known?.message ?? "the database's reply could not be read";
  if (!plan.writes) return known ?? new GatewayError("unavailable", problem, { cause });
  const message = `the write was applied, but its result cannot be sent: ${problem}`;
  return new GatewayError("applied_without_result", message, { path: known?.path, step: known?.step, cause });
}

function outcomeUnknown(cause: unknown): GatewayError {
  const message = "the database did not confirm the write, which may or may not have been applied";
  return new GatewayError("outcome_unknown", message, { cause });
}

function explainRefusal(cause: DriverError, { policy, limits, plan, steps, step: told }: FailureContext): GatewayError {
  const step = told ?? (steps.length === 1 ? 0 : undefined);
  const abort = abortIn(cause.message);
  if (abort) return new GatewayError(abort.code, abort.message, { path: abort.path, step: abort.step ?? step, cause });

  const refusal = readRefusal(cause, policy.catalog.dialect);
  const [code, message] = explanations[refusal.reason];
  switch (refusal.reason) {
    case "unique":
    case "foreign_key":
    case "not_null":
    case "check":
    case "raised": {
      const culprit = constrained(refusal, policy.catalog);
      const name = exposedName(culprit, policy);
      const place = { step: step ?? writingStep(steps, refusal, culprit), cause };
      return new GatewayError(code, name ? `${name}: ${message}` : message, place);
    }
    case "missing_table":
    case "missing_column": {
      if (refusal.subject?.includes(servicePrefix)) {
        return new GatewayError(code, "the database lacks Querygate's own tables; run `querygate migrate up`", {
          cause,
        });
      }
      const name = exposedName(vanished(refusal, plan.tables, policy.catalog), policy);
      return new GatewayError(code, name ? `${name}: ${message}` : message, { step, cause });
    }
    case "timeout":
      return new GatewayError(code, `${message} (limits.timeoutMs is ${limits.timeoutMs})`, { step, cause });
    case "contention":
    case "unavailable":
      return new GatewayError(code, message, { cause });
    default:
      return new GatewayError(code, message, { step, cause });
  }
}
