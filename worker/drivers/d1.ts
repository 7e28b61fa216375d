import { type Driver, DriverError, type DriverFailure, type Statement } from "./driver.ts";
import { describe, malformedReply, refuseIfAborted, untilAborted } from "./failures.ts";
import { longerThan, sqliteRows } from "./sqlite-rows.ts";

/** As much of a `D1Database`, or of a session of one, as the driver uses. */
export interface D1Binding<Prepared> {
  prepare(sql: string): { bind(...values: unknown[]): Prepared };
  batch(statements: NoInfer<Prepared>[]): Promise<readonly { readonly results?: unknown }[]>;
}

/** As Cloudflare documents them. Local D1 allows more, so without these checks a query could fail only once deployed. */
const documented = { parameters: 100, statementBytes: 100_000, valueBytes: 2_000_000, functionArguments: 32 };

/**
 * Cloudflare D1, in one call of the binding a request. To read from replicas, pass a session.
 *
 * @example database: (env) => d1(env.DB)
 * @example database: (env) => d1(env.DB.withSession("first-unconstrained"))
 */
export function d1<Prepared>(binding: D1Binding<Prepared>): Driver {
  return {
    dialect: "sqlite",
    limits: { patternBytes: 50 },
    async execute(statements, { signal, maxBytes }) {
      refuseIfAborted(signal);
      statements.forEach(checkLimits);
      const prepared = prepare(binding, statements);
      try {
        const results = await untilAborted(binding.batch(prepared), signal, "lost");
        if (results.length !== statements.length) throw malformedReply();
        return sqliteRows(
          results.map((result) => (result.results as object[]).map(Object.values)),
          maxBytes,
        );
      } catch (error) {
        throw error instanceof DriverError ? error : driverError(error, statements.length === 1 ? 0 : undefined);
      }
    },
  };
}

function prepare<Prepared>(binding: D1Binding<Prepared>, statements: readonly Statement[]): Prepared[] {
  if (typeof binding?.prepare !== "function") {
    throw new DriverError("unreachable", "d1() was not given a D1 binding: check d1_databases in the wrangler config");
  }
  return statements.map(({ sql, parameters }) => binding.prepare(sql).bind(...parameters));
}

function checkLimits({ sql, parameters }: Statement, statement: number): void {
  const refuse = (limit: string): never => {
    throw new DriverError("over_limit", `D1 allows at most ${limit}`, { statement });
  };
  if (parameters.length > documented.parameters) refuse(`${documented.parameters} bound values in a statement`);
  if (longerThan(sql, documented.statementBytes)) refuse(`${documented.statementBytes} bytes of SQL in a statement`);
  if (parameters.some((value) => typeof value === "string" && longerThan(value, documented.valueBytes))) {
    refuse(`${documented.valueBytes} bytes in a value, a list or the rows of one write`);
  }
  if (mostArguments(sql) > documented.functionArguments) {
    refuse(`${documented.functionArguments} arguments in a function call`);
  }
}

/** Quoted text and comments, to skip; a bracket, with the name that touches it; a comma. */
const callToken = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[\s\S]*?\*\/|(?:\b(\w+))?\(|[),]/g;
const notAFunction = /^(in|values|as|exists|using|over|conflict|from|join|on|and|or|not|select|where|by)$/i;

function mostArguments(sql: string): number {
  let most = 0;
  // The arguments so far in each open bracket, where one that is no call counts from minus infinity.
  const open: number[] = [];
  for (const { 0: token, 1: name, index } of sql.matchAll(callToken)) {
    if (token === ",") open.push((open.pop() ?? -Infinity) + 1);
    else if (token === ")") most = Math.max(most, open.pop() ?? 0);
    else if (token.endsWith("(") && !token.startsWith("--")) {
      // `INTO name(…)` and `WITH name(…)` list columns.
      const listsColumns = (): boolean =>
        /\b(into|with|recursive)\s+$/i.test(sql.slice(Math.max(0, index - 12), index));
      open.push(name && !notAFunction.test(name) && !listsColumns() ? 1 : -Infinity);
    }
  }
  return most;
}

/** The limits that only the database can check, by its words for them. */
const enforced: readonly (readonly [RegExp, string])[] = [
  [/^too many columns/, "100 columns in a result or a table"],
  [/^too many terms in compound SELECT/, "5 queries in a union, intersect or except"],
  [/^Expression tree is too large/, "100 levels in an expression"],
  [/^LIKE or GLOB pattern too complex/, "50 bytes in a pattern"],
  [/^string or blob too big/, `${documented.valueBytes} bytes in a value or a row`],
];

function driverError(error: unknown, statement: number | undefined): DriverError {
  const message = error instanceof Error ? error.message.replace(/^D1_ERROR: /, "") : describe(error);
  const limit = enforced.find(([words]) => words.test(message))?.[1];
  if (limit) return new DriverError("over_limit", `D1 allows at most ${limit}`, { statement });
  return new DriverError(failureOf(message), message, { statement });
}

/** D1's errors are only text. One that SQLite did not raise may have come after the commit. */
function failureOf(message: string): DriverFailure {
  if (/\bSQLITE_(?!IOERR)[A-Z]+/.test(message) || /constraint failed/.test(message)) return "refused";
  return /is overloaded|Too many (API requests|subrequests)/.test(message) ? "unreachable" : "lost";
}
