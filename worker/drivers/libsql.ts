import {
  type Client,
  createClient,
  type InStatement,
  LibsqlBatchError,
  LibsqlError,
  type ResultSet,
  type Transaction,
} from "@libsql/client";
import { type Driver, DriverError, type ExecuteOptions, type Rows, type Statement } from "./driver.ts";
import {
  describe,
  invalidUrl,
  malformedReply,
  refuseIfAborted,
  replyOverServiceLimit,
  replyTooLarge,
} from "./failures.ts";
import { HranaRows } from "./hrana-rows.ts";
import { exchange, type Reply, statusError } from "./http-exchange.ts";
import { longerThan, sqliteRows } from "./sqlite-rows.ts";

export interface LibsqlOptions {
  /** `libsql://`, `https://` or `http://`; outside Workers also `file:`. */
  readonly url: string | undefined;
  readonly authToken?: string | undefined;
}

/**
 * Turso or any libSQL server, in one HTTP call a request, or a local SQLite file.
 *
 * @example database: (env) => libsql({ url: env.DATABASE_URL, authToken: env.DATABASE_TOKEN })
 */
export function libsql(options: LibsqlOptions): Driver {
  return {
    dialect: "sqlite",
    async execute(statements, execution) {
      refuseIfAborted(execution.signal);
      try {
        const run = /^file:/i.test(options.url ?? "") ? runOnFile : runOverHttp;
        return await run(options, statements.map(inStatement), execution);
      } catch (error) {
        throw error instanceof DriverError ? error : malformedReply();
      }
    },
  };
}

/**
 * A server may leave foreign keys off, and the pragma does nothing inside the transaction that the client always opens.
 * So that one is ended, still empty, and the closing COMMIT or ROLLBACK applies to ours.
 */
const beginWrite = ["COMMIT", "PRAGMA foreign_keys = ON", "BEGIN IMMEDIATE"];

async function read(client: Client, batch: InStatement[]): Promise<ResultSet[]> {
  const lone = batch.length === 1 ? batch[0] : undefined;
  try {
    return lone ? [await client.execute(lone)] : await client.batch(batch, "read");
  } catch (error) {
    throw driverError(error, false, lone ? 0 : failedStep(error));
  }
}

async function runOverHttp(options: LibsqlOptions, batch: InStatement[], execution: ExecuteOptions): Promise<Rows[]> {
  const rows = new HranaRows();
  const client = httpClient(options, execution, rows);
  const results = await (execution.writes ? writeOverHttp : read)(client, batch);
  return results.map((result) => rows.of(result));
}

async function writeOverHttp(client: Client, batch: InStatement[]): Promise<ResultSet[]> {
  try {
    return (await client.batch([...beginWrite, ...batch], "deferred")).slice(beginWrite.length);
  } catch (error) {
    throw driverError(error, true, failedStep(error, beginWrite.length));
  }
}

function httpClient({ url = "", authToken }: LibsqlOptions, execution: ExecuteOptions, rows: HranaRows): Client {
  const send = async (request: Request): Promise<Reply> => {
    const reply = await exchange(request, {}, execution);
    if (!reply.ok) throw statusError(reply);
    if (!reply.truncated) return { ...reply, json: async () => rows.takeFrom(reply.text) };
    const committed = /"step_errors":\[(null,?)+\]/.test(reply.text);
    throw committed ? replyTooLarge(execution.maxBytes) : malformedReply();
  };
  const invalid = (): DriverError => invalidUrl("libsql", "a libsql://, https://, http:// or file: URL");
  if (!/^(libsql|https?):/i.test(url)) throw invalid();
  try {
    // The client drops the last segment of a path that does not end in a slash.
    const base = url.replace(/\/?(\?|$)/, "/$1");
    return createClient({ url: base, ...(authToken ? { authToken } : {}), intMode: "bigint", fetch: send });
  } catch {
    throw invalid();
  }
}

/** Opening a file costs more than most queries, and Workers, where nothing may be shared, have no files. */
const files = new Map<string, { readonly client: Client; idle: Promise<unknown> }>();

/** How long to wait for another process's write. The wait blocks the thread. */
const busyTimeoutMs = 5000;

async function runOnFile(
  { url = "" }: LibsqlOptions,
  batch: InStatement[],
  execution: ExecuteOptions,
): Promise<Rows[]> {
  const file = files.get(url) ?? { client: fileClient(url), idle: Promise.resolve() };
  files.set(url, file);
  const results = file.idle.then(() => {
    refuseIfAborted(execution.signal);
    return execution.writes ? writeFile(file.client, batch) : read(file.client, batch);
  });
  // A statement that found the file locked stays active, and would pin its connection to one snapshot.
  file.idle = results.catch((error: DriverError) => error.details?.code === "SQLITE_BUSY" && file.client.reconnect());
  return sqliteRows(
    (await results).map((result) => result.rows),
    execution.maxBytes,
  );
}

function fileClient(url: string): Client {
  try {
    return createClient({ url, intMode: "bigint", concurrency: 1, timeout: busyTimeoutMs });
  } catch (error) {
    throw new DriverError("unreachable", describe(error));
  }
}

/** Not `client.batch`: when its COMMIT fails on a deferred key, the statement keeps its locks until it is collected. */
async function writeFile(client: Client, batch: InStatement[]): Promise<ResultSet[]> {
  let transaction: Transaction | undefined;
  try {
    transaction = await client.transaction("deferred");
    await transaction.executeMultiple(beginWrite.join(";"));
    const results = await transaction.batch(batch);
    await transaction.executeMultiple("COMMIT");
    return results;
  } catch (error) {
    throw driverError(error, true, failedStep(error));
  } finally {
    transaction?.close();
  }
}

/** The server stores texts of up to this many bytes, and the client asks it to store any with fewer characters. */
const storedSqlLimit = 5000;

function inStatement({ sql, parameters }: Statement): InStatement {
  return { sql: longerThan(sql, storedSqlLimit) ? sql.padEnd(storedSqlLimit) : sql, args: [...parameters] };
}

const refusalCode = /^(SQLITE_(?!IOERR)|SQL_|ARGS_|TRANSACTION_(BUSY|TIMEOUT)|BLOCKED)/;

function failedStep(error: unknown, first = 0): number | undefined {
  return error instanceof LibsqlBatchError && error.statementIndex >= first ? error.statementIndex - first : undefined;
}

function driverError(error: unknown, writes: boolean, statement: number | undefined): DriverError {
  if (error instanceof DriverError) return error;
  if (!(error instanceof LibsqlError)) return malformedReply();
  // After a failed call the client reports its closed stream, with the failure as the cause.
  for (let cause = error.cause; cause instanceof Error; cause = cause.cause) {
    if (cause instanceof DriverError) return cause;
  }
  // The client adds the code to the message once more each time it wraps an error.
  const message = error.message.replace(/^(\w+: )\1+/, "$1");
  if (error.code === "RESPONSE_TOO_LARGE") return replyOverServiceLimit(writes);
  // COMMIT runs only if every step before it succeeded. A step with neither rows nor an error proves nothing.
  const stepFailed = error instanceof LibsqlBatchError && error.code !== "TRANSACTION_CLOSED";
  return new DriverError(stepFailed || refusalCode.test(error.code) ? "refused" : "lost", message, {
    code: error.code,
    statement,
  });
}
