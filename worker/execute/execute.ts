import type { Caller } from "../auth/caller.ts";
import { type Driver, DriverError, type Rows, type Statement } from "../drivers/driver.ts";
import { malformedReply } from "../drivers/failures.ts";
import type { Limits } from "../limits.ts";
import type { ParsedRequest } from "../parse/parse.ts";
import type { Plan } from "../plan.ts";
import type { Policy } from "../policy/define.ts";
import { explainFailure, explainSilence } from "./failure.ts";
import type { KeyClaim } from "./idempotency.ts";
import { actAs, type RowLevelSecurity } from "./row-level-security.ts";

export interface BoundStatement extends Statement {
  /** Absent for the gateway's own statements. */
  readonly step?: number;
}

export interface Transaction {
  readonly request: ParsedRequest;
  readonly plan: Plan;
  readonly claim: KeyClaim | undefined;
  /** The gateway's own, then the plan's. */
  readonly statements: readonly BoundStatement[];
}

/** What execution tells the log. */
export interface Progress {
  statements: readonly BoundStatement[];
  attempts: number;
}

const mostAttempts = 5;
const firstBackoffMs = 10;
/** Postgres's own timeout gets this long to arrive first, because only it proves that a write was rolled back. */
const graceMs = 250;
/** A driver's wire format is wordier than our response. */
const replyOverhead = 2;

/** Binds the request's values, which checks each of them. */
export function prepare(
  request: ParsedRequest,
  plan: Plan,
  caller: Caller,
  claim: KeyClaim | undefined,
  security: RowLevelSecurity | undefined,
): Transaction {
  const inputs = { values: request.values, claims: caller.claims };
  // The key comes before the change of role, so that the caller's role needs no access to our table.
  const statements: BoundStatement[] = claim ? [...claim.statements] : [];
  if (security) statements.push(actAs(caller, security));
  for (const statement of plan.statements) {
    statements.push({ sql: statement.sql, parameters: statement.parameters(inputs), step: statement.step });
  }
  return { request, plan, claim, statements };
}

/** Gives the rows of the plan's statements, or throws a `GatewayError`, in time even if the driver never returns. */
export function execute(
  driver: Driver,
  { request, plan, claim, statements }: Transaction,
  { policy, limits }: { readonly policy: Policy; readonly limits: Limits },
  progress: Progress,
): Promise<readonly Rows[]> {
  const abort = new AbortController();
  const deadline = Date.now() + limits.timeoutMs;
  const options = {
    writes: plan.writes || plan.usesScratch,
    isolation: request.isolation,
    timeoutMs: limits.timeoutMs,
    maxBytes: limits.responseBytes * replyOverhead,
    signal: abort.signal,
  };
  progress.statements = statements;

  async function attempt(): Promise<readonly Rows[]> {
    for (;;) {
      progress.attempts++;
      try {
        const results = await driver.execute(statements, options);
        if (results.length !== statements.length || !results.every(Array.isArray)) throw malformedReply();
        return results.slice(statements.length - plan.statements.length);
      } catch (thrown) {
        const cause = thrown instanceof DriverError ? thrown : unexpected(thrown);
        const step = statements[cause.details.statement ?? -1]?.step;
        const error =
          claim?.refusalIn(cause.message) ??
          explainFailure(cause, { policy, limits, plan, steps: request.steps, step });
        const backoffMs = firstBackoffMs * 2 ** (progress.attempts - 1) * (0.5 + Math.random());
        // Only a conflict is tried again: it is known to have been rolled back, and likely to pass.
        if (error.code !== "conflict" || progress.attempts === mostAttempts || Date.now() + backoffMs > deadline)
          throw error;
        await new Promise((resume) => setTimeout(resume, backoffMs));
      }
    }
  }

  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(explainSilence(plan, limits));
      abort.abort();
    }, limits.timeoutMs + graceMs);
    attempt().then(
      (results) => {
        clearTimeout(timer);
        resolve(results);
      },
      (error) => {
        clearTimeout(timer);
        reject(error);
      },
    );
  });
}

/** Its text stays out of the message, since only a driver knows how to take the connection string out of it. */
function unexpected(cause: unknown): DriverError {
  return new DriverError("lost", `the driver threw ${cause instanceof Error ? cause.name : typeof cause}`, { cause });
}
