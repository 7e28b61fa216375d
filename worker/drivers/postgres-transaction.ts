/** What both Postgres drivers put around a request's statements. */
import type { Isolation } from "../../schema/request.ts";
import type { ExecuteOptions, Statement } from "./driver.ts";

/** The level to ask for, or undefined where the database's default will do. */
export function isolationFor(statements: readonly Statement[], options: ExecuteOptions): Isolation | undefined {
  const { writes, isolation } = options;
  // Under read committed each statement takes a new snapshot.
  return !writes && statements.length > 1 && isolation !== "serializable" ? "repeatable read" : isolation;
}

/** Binds the statements after it, and ends with the transaction, so it is safe behind a pooler. */
export function statementTimeout(timeoutMs: number): Statement {
  // Postgres takes 0 to mean no limit, and refuses more than 32 bits.
  const bounded = Math.min(Math.max(Math.ceil(timeoutMs), 1), 2 ** 31 - 1);
  return { sql: "SELECT set_config('statement_timeout', $1, true)", parameters: [`${bounded}`] };
}
