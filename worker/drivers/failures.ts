/** The errors that more than one driver raises. */
import { DriverError, type DriverErrorDetails, type DriverFailure } from "./driver.ts";

/** The messages of an error and its causes, less any URL: client libraries quote theirs, password included. */
export function describe(error: unknown): string {
  if (!(error instanceof Error)) return withoutUrls(String(error));
  // Node reports a failure to reach every address of a host with a code and no message.
  const own = withoutUrls(error.message || String((error as { code?: unknown }).code ?? error.name));
  const cause = error.cause === undefined ? "" : describe(error.cause);
  return own.includes(cause) ? own : `${own}: ${cause}`;
}

function withoutUrls(text: string): string {
  return text.replace(/\b[a-z]{2,12}:\/\/\S+/gi, "[URL]");
}

export function refuseIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new DriverError("unreachable", "the request's time was up before the database was called");
}

export function replyTooLarge(maxBytes: number): DriverError {
  return new DriverError("reply_too_large", `the database's reply is larger than ${maxBytes} bytes`);
}

/** The service stops at its own limit, before the commit. So a write is undone, which `reply_too_large` would not say. */
export function replyOverServiceLimit(writes: boolean): DriverError {
  return new DriverError(
    writes ? "over_limit" : "reply_too_large",
    "the result is larger than the database service sends",
  );
}

export function malformedReply(): DriverError {
  return new DriverError("lost", "the database's reply is malformed");
}

/** Says nothing of the value, which may hold a password. */
export function invalidUrl(driver: string, expected: string): DriverError {
  return new DriverError("unreachable", `the url given to ${driver}() is missing or invalid: it must be ${expected}`);
}

/** Settles with `work`, or fails as soon as `signal` fires. It is for calls that cannot be cancelled. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined, failure: DriverFailure): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(timeIsUp(failure));
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).then(() => signal.removeEventListener("abort", abort));
  });
}

export function timeIsUp(failure: DriverFailure): DriverError {
  return new DriverError(failure, "the request's time was up before the database answered");
}

/** An error that Postgres itself reported, as node-postgres and Neon both give it. */
export interface PostgresReport extends Pick<DriverErrorDetails, "schema" | "table" | "column" | "constraint"> {
  readonly code: string;
  readonly message: string;
}

export function isPostgresReport(error: unknown): error is PostgresReport {
  const { code, severity } = (error ?? {}) as { code?: unknown; severity?: unknown };
  // Node's `EPIPE` has the form of an SQLSTATE too, but no severity.
  return typeof code === "string" && /^[0-9A-Z]{5}$/.test(code) && severity !== undefined;
}

export function postgresError(report: PostgresReport, statement?: number): DriverError {
  const { code, message, schema, table, column, constraint } = report;
  return new DriverError(failureOf(code), message, { code, statement, schema, table, column, constraint });
}

function failureOf(sqlState: string): DriverFailure {
  // Bad credentials, no such database, too many connections, still starting.
  if (/^(28|3D000|53300|57P03)/.test(sqlState)) return "unreachable";
  // A broken link behind a pooler, a shutdown or a system fault can each come after the commit.
  return /^(08|57P|58|40003)/.test(sqlState) ? "lost" : "refused";
}
