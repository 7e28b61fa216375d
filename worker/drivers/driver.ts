import type { DialectName } from "../../schema/catalog.ts";
import type { Isolation } from "../../schema/request.ts";

/** Runs a list of statements atomically. Making one does no I/O, and it belongs to one request. */
export interface Driver {
  readonly dialect: DialectName;
  /** Limits of the database that are best refused before it is called. */
  readonly limits?: DriverLimits;
  /** Gives the rows of each statement, or throws a `DriverError` after which nothing has been applied, unless it says so. */
  execute(statements: readonly Statement[], options: ExecuteOptions): Promise<readonly Rows[]>;
}

export interface DriverLimits {
  /** The longest LIKE or GLOB pattern. */
  readonly patternBytes?: number;
}

/** Placeholders are `$1` on Postgres and `?1` on SQLite. The SQL casts each one, and names each output column apart. */
export interface Statement {
  readonly sql: string;
  readonly parameters: readonly SqlValue[];
}

/** Postgres is only ever given text and null. SQLite is given numbers too, and may bind them as floats. */
export type SqlValue = string | number | null;

/**
 * Cells in column order. Postgres gives its own text, unparsed. SQLite gives text and numbers, where an integer outside
 * the safe range may be rounded but stays outside it: the SQL asks for text wherever digits or bytes matter.
 */
export type Rows = readonly (readonly SqlValue[])[];

export interface ExecuteOptions {
  /** Without it, the statements only read, and all see one snapshot. */
  readonly writes: boolean;
  readonly isolation?: Isolation | undefined;
  /** Postgres drivers make this the statement timeout. */
  readonly timeoutMs: number;
  /** Stop reading a reply that is larger than this. */
  readonly maxBytes: number;
  /** Fires when the request's time is up. */
  readonly signal?: AbortSignal | undefined;
}

export type DriverFailure =
  /** The database refused a statement, and rolled everything back. */
  | "refused"
  /** The statements never reached the database. */
  | "unreachable"
  /** They may have reached it, and no usable reply came. */
  | "lost"
  /** They ran and were committed, but the reply passed `maxBytes` or the service's own limit. */
  | "reply_too_large"
  /** They pass a limit of the service, and were not run. The message names the limit, and is safe to show. */
  | "over_limit";

export interface DriverErrorDetails {
  /** Postgres: the SQLSTATE. */
  readonly code?: string | undefined;
  /** The index of the statement that failed, where the protocol tells. */
  readonly statement?: number | undefined;
  /** Postgres: what the error names. SQLite names these only in its message. */
  readonly schema?: string | undefined;
  readonly table?: string | undefined;
  readonly column?: string | undefined;
  readonly constraint?: string | undefined;
  readonly cause?: unknown;
}

/** The message is the database's own, for the server's log. It never holds a connection string. */
export class DriverError extends Error {
  override readonly name = "DriverError";
  readonly failure: DriverFailure;
  readonly details: DriverErrorDetails;

  constructor(failure: DriverFailure, message: string, details: DriverErrorDetails = {}) {
    super(message, { cause: details.cause });
    this.failure = failure;
    this.details = details;
  }
}
