import { type NeonQueryFunction, neon as neonClient, neonConfig } from "@neondatabase/serverless";
import { BoundedCache } from "../bounded-cache.ts";
import { type Driver, DriverError, type ExecuteOptions, type Rows } from "./driver.ts";
import {
  describe,
  invalidUrl,
  isPostgresReport,
  malformedReply,
  postgresError,
  replyOverServiceLimit,
  replyTooLarge,
} from "./failures.ts";
import { exchange, type Reply, statusError } from "./http-exchange.ts";
import { isolationFor, statementTimeout } from "./postgres-transaction.ts";

export interface NeonOptions {
  /**
   * A Neon connection string. With an `http_endpoint` parameter, the calls go to that address instead: a proxy of your
   * own, or the bridge of `querygate dev`.
   */
  readonly url: string | undefined;
}

const isolationLevels = {
  "read committed": "ReadCommitted",
  "repeatable read": "RepeatableRead",
  serializable: "Serializable",
} as const;

const asText = (text: string): string => text;
const unparsed = { types: { getTypeParser: () => asText } };

/**
 * Neon Postgres, in one HTTP call a request.
 *
 * @example database: (env) => neon({ url: env.DATABASE_URL })
 */
export function neon({ url = "" }: NeonOptions): Driver {
  return {
    dialect: "postgres",
    async execute(statements, options) {
      const { endpoint, sql } = serviceAt(url);
      const isolation = isolationFor(statements, options);
      const batch = [statementTimeout(options.timeoutMs), ...statements];
      let sent = false;
      const send: Send = (neonEndpoint, init) => {
        sent = true;
        return post(endpoint ?? neonEndpoint, init, options);
      };
      try {
        routeMarkedCalls();
        const results = await sql.transaction(
          batch.map((statement) => sql.query(statement.sql, [...statement.parameters], unparsed)),
          {
            ...(isolation && { isolationLevel: isolationLevels[isolation] }),
            readOnly: !options.writes,
            fetchOptions: { [sender]: send },
          },
        );
        if (results.length !== batch.length || !results.every(isText)) throw malformedReply();
        return results.slice(1) as Rows[];
      } catch (error) {
        throw sent ? driverError(error) : new DriverError("unreachable", describe(error));
      }
    },
  };
}

interface Service {
  readonly endpoint: string | null;
  readonly sql: NeonQueryFunction<true, false>;
}

/** A client holds no connection, so requests may share one, which spares each of them parsing the URL. */
const services = new BoundedCache<Service>(64 * 1024);

function serviceAt(url: string): Service {
  const known = services.get(url);
  if (known) return known;
  const endpoint = endpointOf(url);
  try {
    const service = { endpoint, sql: neonClient(url, { arrayMode: true, disableWarningInBrowsers: true }) };
    services.set(url, service, 1024);
    return service;
  } catch (error) {
    throw new DriverError("unreachable", describe(error));
  }
}

function endpointOf(url: string): string | null {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  const endpoint = parsed?.searchParams.get("http_endpoint") ?? null;
  if (!parsed || !/^postgres(ql)?:$/.test(parsed.protocol)) throw invalidUrl("neon", "a postgres:// URL");
  // The client derives its endpoint from the host's name, which for an address would be some other host.
  if (endpoint === null && /^(localhost|[\d.]+|\[.*\]|)$/.test(parsed.hostname)) {
    throw invalidUrl("neon", "on a Neon host, or have an http_endpoint parameter; use postgres() for other servers");
  }
  return endpoint;
}

type Send = (endpoint: string, init: RequestInit) => Promise<Reply>;

const sender = Symbol("querygate");
let router: unknown;

/**
 * The client's `fetchFunction` is global, but `fetchOptions` belong to one call. So ours carry their own way of sending,
 * and the global function hands every other call to whatever the app had set.
 */
function routeMarkedCalls(): void {
  if (router && neonConfig.fetchFunction === router) return;
  const theirs: typeof fetch | undefined = neonConfig.fetchFunction;
  router = (endpoint: string, { [sender]: send, ...init }: RequestInit & { [sender]?: Send }) =>
    (send ?? theirs ?? fetch)(endpoint, init);
  neonConfig.fetchFunction = router;
}

async function post(endpoint: string, init: RequestInit, options: ExecuteOptions): Promise<Reply> {
  // A redirect would take the connection string, which is in a header, to another host.
  const reply = await exchange(endpoint, { ...init, redirect: "manual" }, options);
  if (reply.status === 507) throw replyOverServiceLimit(options.writes);
  // A whole list of results comes only after the commit.
  if (reply.ok && reply.truncated)
    throw /\}\]\}\s*$/.test(reply.text) ? replyTooLarge(options.maxBytes) : malformedReply();
  if (!reply.ok && reply.status !== 400) throw statusError(reply);
  return reply;
}

function isText(rows: readonly (readonly unknown[])[]): boolean {
  return rows.every((row) => row.every((cell) => cell === null || typeof cell === "string"));
}

function driverError(error: unknown): DriverError {
  const source = (error as { sourceError?: unknown }).sourceError ?? error;
  if (source instanceof DriverError) return source;
  if (isPostgresReport(error)) return postgresError(error);
  // The proxy's own errors have no code. Only those about signing in are sure to come before the statements.
  const message = describe(error);
  return new DriverError(
    /authentication|connection string|credentials/i.test(message) ? "unreachable" : "lost",
    message,
  );
}
