import { type Client, createClient, type InStatement, LibsqlBatchError, LibsqlError } from "@libsql/client";
import { type Driver, DriverError, type ExecuteOptions, type Rows, type Statement } from "./driver.ts";
import { describe, invalidUrl, malformedReply, refuseIfAborted } from "./failures.ts";
import { exchange, type Reply, statusError } from "./http-exchange.ts";
import { longerThan, sqliteRows } from "./sqlite-rows.ts";

export interface LibsqlOptions {
  /** `libsql://`, `https://` or `http://`; outside Workers also `file:`. */
  readonly url: string;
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
      return /^file:/i.test(options.url)
        ? run(fileClient(options.url), statements, execution)
        : run(httpClient(options, execution), statements, execution);
    },
  };
}

/** Opening a file costs more than most queries, and Workers, where nothing may be shared, have no files. */
const fileClients = new Map<string, Client>();

/** How long to wait for another process's write. The wait blocks the thread. */
const busyTimeoutMs = 5000;

function fileClient(url: string): Client {
  try {
    const client =
      fileClients.get(url) ?? createClient({ url, intMode: "bigint", concurrency: 1, timeout: busyTimeoutMs });
    fileClients.set(url, client);
    return client;
  } catch (error) {
    throw new DriverError("unreachable", describe(error));
  }
}

function httpClient({ url, authToken }: LibsqlOptions, execution: ExecuteOptions): Client {
  const send = async (request: Request): Promise<Reply> => {
    const reply = await exchange(request, {}, execution);
    if (!reply.ok) throw statusError(reply);
    return reply;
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

/**
 * A server may leave foreign keys off, and the pragma does nothing inside the transaction that the client opens for
 * every batch. So that one is ended, still empty, and the client's closing COMMIT or ROLLBACK applies to ours.
 */
const enforceForeignKeys = ["COMMIT", "PRAGMA foreign_keys = ON", "BEGIN IMMEDIATE"];

async function run(client: Client, statements: readonly Statement[], options: ExecuteOptions): Promise<Rows[]> {
  const { writes, maxBytes } = options;
  const opening = writes && client.protocol === "http" ? enforceForeignKeys : [];
  const batch = [...opening, ...statements.map(inStatement)];
  const lone = !writes && batch.length === 1 ? batch[0] : undefined;
  try {
    const mode = opening.length > 0 ? "deferred" : writes ? "write" : "read";
    const results = lone ? [await client.execute(lone)] : await client.batch(batch, mode);
    return sqliteRows(
      results.slice(opening.length).map((result) => result.rows),
      maxBytes,
    );
  } catch (error) {
    const index = lone ? 0 : error instanceof LibsqlBatchError ? error.statementIndex - opening.length : -1;
    throw driverError(error, index < 0 ? undefined : index);
  }
}

/** The server stores texts of up to this many bytes, and the client asks it to store any with fewer characters. */
const storedSqlLimit = 5000;

function inStatement({ sql, parameters }: Statement): InStatement {
  return { sql: longerThan(sql, storedSqlLimit) ? sql.padEnd(storedSqlLimit) : sql, args: [...parameters] };
}

const refusalCode = /^(SQLITE_(?!IOERR)|SQL_|ARGS_|TRANSACTION_(BUSY|TIMEOUT)|BLOCKED)/;

function driverError(error: unknown, statement: number | undefined): DriverError {
  if (error instanceof DriverError) return error;
  if (!(error instanceof LibsqlError)) return malformedReply();
  // After a failed call the client reports its closed stream, with the failure as the cause.
  for (let cause = error.cause; cause instanceof Error; cause = cause.cause) {
    if (cause instanceof DriverError) return cause;
  }
  // The client adds the code to the message once more each time it wraps an error.
  const message = error.message.replace(/^(\w+: )\1+/, "$1");
  if (error.code === "RESPONSE_TOO_LARGE") return new DriverError("reply_too_large", message);
  // COMMIT runs only if every step before it succeeded. A step with neither rows nor an error proves nothing.
  const stepFailed = error instanceof LibsqlBatchError && error.code !== "TRANSACTION_CLOSED";
  return new DriverError(stepFailed || refusalCode.test(error.code) ? "refused" : "lost", message, { statement });
}
