import type { Client } from "pg";
import type { DialectName } from "../../schema/catalog.ts";
import { CliError, messageOf } from "../cli-error.ts";

/** A whole number binds as an integer. Lists are for Postgres only. */
export type SqlValue = null | boolean | number | bigint | string | Uint8Array | readonly SqlValue[];

export interface SqlStatement {
  readonly sql: string;
  readonly params?: readonly SqlValue[];
}

/**
 * Placeholders are the dialect's own: `$1`, or `?` and `?1`. In results an integer is a `number` where that is exact
 * and a `bigint` where it is not, and dates and decimals stay text.
 */
export interface Session {
  readonly dialect: DialectName;
  /** Runs one statement. `Row` is the caller's word for what it returns, and is not checked. */
  query<Row = Record<string, unknown>>(sql: string, params?: readonly SqlValue[]): Promise<Row[]>;
  /** Runs any number of statements, and stops at the first that fails. */
  script(sql: string): Promise<void>;
}

/** The command line's direct line to a database. It does one thing at a time. */
export interface Connection extends Session {
  /** Names the database in messages. It holds no password or token. */
  readonly label: string;
  /** Set on Postgres, for what SQL alone cannot do, such as describing a statement. */
  readonly postgres?: Client;
  /** Set on local D1. */
  readonly d1?: D1Settings;
  /** Commits if `work` resolves, and rolls back if it throws. On SQLite it takes the write lock first. */
  transaction<T>(work: (session: Session) => Promise<T>): Promise<T>;
  /**
   * Runs statements in one transaction, which is one request to a libSQL server. A failure says which `statement` it
   * was. `foreignKeys: false` is for SQLite, where dropping a table would otherwise delete the rows that refer to it.
   */
  alter(statements: readonly SqlStatement[], options?: { readonly foreignKeys: boolean }): Promise<void>;
  /** Reads one snapshot of any size, a page of rows at a time. Postgres gives its own text, in UTC. */
  pages(sql: string): AsyncIterable<unknown[][]>;
  close(): Promise<void>;
}

/** What wrangler's config says about a binding's migrations. */
export interface D1Settings {
  readonly binding: string;
  readonly migrationsFolder: string;
  readonly migrationsTable: string;
}

export const pageRows = 1000;

/** The database refused a statement. The fields are those that the engine gave. */
export class DatabaseError extends CliError {
  /** An SQLSTATE, or a name such as `SQLITE_CONSTRAINT_UNIQUE`. */
  readonly code: string | undefined;
  readonly detail: string | undefined;
  /** Postgres: the place in the SQL text, in characters from 1. */
  readonly position: number | undefined;
  readonly column: string | undefined;
  readonly constraint: string | undefined;
  /** The index of the statement that failed in `alter`. */
  readonly statement: number | undefined;

  constructor(cause: unknown, statement?: number) {
    super(reasonOf(cause));
    const fields = cause as Partial<Record<string, string>>;
    this.code = fields.code || undefined;
    this.detail = fields.detail;
    this.position = fields.position === undefined ? undefined : Number(fields.position);
    this.column = fields.column;
    this.constraint = fields.constraint;
    this.statement = statement;
  }
}

/** Node reports a host with several addresses as an AggregateError with no message, and fetch hides why it failed. */
function reasonOf(error: unknown): string {
  if (error instanceof AggregateError && error.errors.length > 0) return reasonOf(error.errors[0]);
  if (error instanceof TypeError && error.cause !== undefined) return reasonOf(error.cause);
  return messageOf(error);
}

/** Runs statements in order, inside a transaction that the caller holds. */
export async function runEach(session: Session, statements: readonly SqlStatement[]): Promise<void> {
  for (const [index, { sql, params }] of statements.entries()) {
    await session.query(sql, params).catch((error: unknown) => {
      throw new DatabaseError(error, index);
    });
  }
}

/** No answer came to a COMMIT, so nobody may say that nothing was changed. */
export class UnknownOutcome extends CliError {}

export function failedCommit(error: DatabaseError): never {
  // The SQLSTATE classes of faults in data, constraints, transactions and triggers, and SQLite's own refusals.
  if (/^([234]|P0|SQLITE_)/.test(error.code ?? "")) throw error;
  throw new UnknownOutcome(
    `The commit got no answer (${error.message}). It may have happened: look before you run this again.`,
  );
}

/** A transaction on an engine where the connection is the session. */
export async function between<T>(session: Session, begin: string, work: (session: Session) => Promise<T>): Promise<T> {
  await session.script(begin);
  try {
    const result = await work(session);
    await session.script("COMMIT").catch(failedCommit);
    return result;
  } catch (error) {
    // This fails when the engine has already rolled back or is gone, and the first error says why.
    await session.script("ROLLBACK").catch(() => {});
    throw error;
  }
}

export function exactInteger(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
