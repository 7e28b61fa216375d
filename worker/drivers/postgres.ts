import pg from "pg";
import { type Driver, DriverError, type ExecuteOptions, type Rows, type Statement } from "./driver.ts";
import { describe, invalidUrl, isPostgresReport, refuseIfAborted, untilAborted } from "./failures.ts";
import { PreparedStatements } from "./postgres-prepared.ts";
import { type Script, Session } from "./postgres-session.ts";
import { isolationFor, statementTimeout } from "./postgres-transaction.ts";

/** A `Pool` of node-postgres, described loosely so that our types do not need that package's. */
export interface PostgresPool {
  readonly idleCount: number;
  connect(): Promise<unknown>;
}

export type PostgresOptions =
  | {
      /** Each request opens its own connection, as Workers demand. Put Hyperdrive or another pooler behind it. */
      readonly url: string | undefined;
    }
  | {
      /** For a long-lived server. The pool stays yours to use and to end. */
      readonly pool: PostgresPool;
      /** Set to false behind a pooler that cannot keep named statements, such as PgBouncer before 1.21. */
      readonly prepare?: boolean | undefined;
    };

/**
 * Any Postgres, through node-postgres. A request's statements go in one round trip.
 *
 * @example database: (env) => postgres({ url: env.HYPERDRIVE.connectionString })
 * @example database: () => postgres({ pool })
 */
export function postgres(options: PostgresOptions): Driver {
  return {
    dialect: "postgres",
    execute: (statements, execution) =>
      "pool" in options
        ? runOnPool(options.pool as pg.Pool, options.prepare ?? true, statements, execution)
        : runOnNewConnection(options.url ?? "", statements, execution),
  };
}

async function runOnNewConnection(
  url: string,
  statements: readonly Statement[],
  options: ExecuteOptions,
): Promise<Rows[]> {
  refuseIfAborted(options.signal);
  const client = clientFor(url);
  const session = new Session(client);
  client.connection.once(client.ssl ? "sslconnect" : "connect", () => session.watchStream());
  try {
    await untilAborted(client.connect(), options.signal, "unreachable");
  } catch (error) {
    client.connection.stream.destroy();
    throw unreachable(error);
  }
  try {
    return await session.run(scriptOf(statements, options, false), options);
  } finally {
    if (session.broken) client.connection.stream.destroy();
    else client.end().catch(() => {});
  }
}

function clientFor(url: string): pg.Client {
  try {
    // Given nothing, node-postgres would connect to whatever the environment names.
    if (/^postgres(ql)?:\/\//.test(url)) return new pg.Client({ connectionString: url });
  } catch {
    // Its error holds the URL.
  }
  throw invalidUrl("postgres", "a postgres:// URL");
}

const pooled = new WeakMap<pg.PoolClient, { readonly session: Session; readonly prepared: PreparedStatements }>();

async function runOnPool(
  pool: pg.Pool,
  prepare: boolean,
  statements: readonly Statement[],
  options: ExecuteOptions,
): Promise<Rows[]> {
  const poolTimeoutMs = pool.options.statement_timeout;
  const script = scriptOf(statements, options, !!poolTimeoutMs && poolTimeoutMs <= options.timeoutMs);
  const client = await checkOut(pool, options.signal);
  const { session, prepared } = pooled.get(client) ?? adopt(pool, client);
  const attempt = async (): Promise<Rows[]> => {
    try {
      return await session.run(script, options, prepare ? prepared : undefined);
    } catch (error) {
      // A failure between BEGIN and COMMIT leaves the transaction open.
      if (!session.broken && script.end < script.statements.length)
        await session.run(rollback, options).catch(() => {});
      throw error;
    }
  };
  try {
    return await attempt();
  } catch (error) {
    if (!prepare || session.broken || !mayBeStale(error)) throw error;
    prepared.forgetAll();
    refuseIfAborted(options.signal);
    return await attempt();
  } finally {
    client.release(session.broken);
  }
}

async function checkOut(pool: pg.Pool, signal: AbortSignal | undefined): Promise<pg.PoolClient> {
  refuseIfAborted(signal);
  const immediate = pool.idleCount > pool.waitingCount;
  const connecting = pool.connect();
  try {
    return await (immediate ? connecting : untilAborted(connecting, signal, "unreachable"));
  } catch (error) {
    connecting.then((client) => client.release()).catch(() => {});
    throw unreachable(error);
  }
}

function adopt(pool: pg.Pool, client: pg.PoolClient): { session: Session; prepared: PreparedStatements } {
  // The pool replaces an idle connection that breaks, but without a listener it also ends the process.
  if (pool.listenerCount("error") === 0) pool.on("error", () => {});
  const state = { session: new Session(client as unknown as pg.Client), prepared: new PreparedStatements() };
  state.session.watchStream();
  pooled.set(client, state);
  return state;
}

/** A migration changed what a prepared statement returns, or something deallocated it. Nothing was applied. */
function mayBeStale(error: unknown): boolean {
  return error instanceof DriverError && (error.details.code === "0A000" || error.details.code === "26000");
}

function unreachable(error: unknown): DriverError {
  return new DriverError("unreachable", describe(error), { code: isPostgresReport(error) ? error.code : undefined });
}

const command = (sql: string): Statement => ({ sql, parameters: [] });
const rollback: Script = { statements: [command("ROLLBACK")], first: 0, end: 0 };

/** Everything before one Sync is a transaction already, so BEGIN is sent only where it adds something. */
function scriptOf(statements: readonly Statement[], options: ExecuteOptions, alreadyTimed: boolean): Script {
  const isolation = isolationFor(statements, options);
  // Outside an explicit transaction a procedure may commit halfway.
  const explicit = isolation !== undefined || (options.writes && statements.some(({ sql }) => /\bcall\b/i.test(sql)));
  const opening = alreadyTimed ? [] : [statementTimeout(options.timeoutMs)];
  if (explicit) opening.unshift(command(isolation ? `BEGIN ISOLATION LEVEL ${isolation}` : "BEGIN"));
  return {
    statements: [...opening, ...statements, ...(explicit ? [command("COMMIT")] : [])],
    first: opening.length,
    end: opening.length + statements.length,
  };
}
