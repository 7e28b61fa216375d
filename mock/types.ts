import type { HttpHandler } from "msw";
import type { ErrorCode, GatewayError } from "../schema/errors.ts";
import type { Request } from "../schema/request.ts";
import type { SchemaTypes } from "../sdk/definition.ts";
import type { Runnable } from "../sdk/index.ts";
import type { GatewayOptions } from "../worker/options.ts";
import type { Claims } from "../worker/plan.ts";
import type { Policy } from "../worker/policy/define.ts";
import type { Migrations } from "./database/open.ts";

/** What an insert takes, and also what only the database may write, such as an identity or a view's column. */
type SeedRow<Table> = Table extends { readonly row: infer Row; readonly insert: infer Insert }
  ? Insert extends object
    ? Insert & Partial<Omit<Row, keyof Insert>>
    : Partial<Row>
  : Readonly<Record<string, unknown>>;

type TablesOf<Types extends SchemaTypes> = SchemaTypes extends Types ? Record<string, unknown> : Types["tables"];

/** Rows by table, in any order. */
export type Seed<Types extends SchemaTypes = SchemaTypes> = {
  readonly [Name in keyof TablesOf<Types>]?: readonly SeedRow<TablesOf<Types>[Name]>[];
};

export interface Fake<Types extends SchemaTypes = SchemaTypes> {
  /** The same number gives the same rows. */
  readonly seed?: number;
  /** How many: in every table, or in the named ones and the empty tables that they need. Ten by default. */
  readonly rows?: number | { readonly [Name in keyof TablesOf<Types>]?: number };
  /** The values to choose from for a column, such as those that its CHECK allows. */
  readonly values?: {
    readonly [Name in keyof TablesOf<Types>]?: {
      readonly [Column in keyof SeedRow<TablesOf<Types>[Name]>]?: readonly SeedRow<TablesOf<Types>[Name]>[Column][];
    };
  };
}

type SharedOptions = "limits" | "allowList" | "onShape" | "identify" | "rowLevelSecurity" | "development";

export interface MockOptions<Types extends SchemaTypes = SchemaTypes, Caller = Claims>
  extends Pick<GatewayOptions, SharedOptions> {
  readonly policy: Policy<Types, Caller>;
  /** The `url` that the app gives to `connect`. */
  readonly url: string;
  /** Without them the tables are built from the schema, which holds no checks, triggers, functions or SQL of views. */
  readonly migrations?: Migrations | undefined;
  readonly seed?: NoInfer<Seed<Types>> | undefined;
  /** Made-up rows, added after `seed`. A number is the seed number. */
  readonly fake?: number | NoInfer<Fake<Types>> | undefined;
}

export interface LoggedRequest {
  readonly method: string;
  /** The query format, as it was sent. Undefined if it was not that. */
  readonly request: Request | undefined;
  readonly claims: Claims | null;
  /** Undefined if no reply reached the app. */
  readonly status: number | undefined;
  readonly error: ErrorCode | undefined;
  /** The statements that reached the database. */
  readonly sql: readonly string[];
}

export interface Mock<Types extends SchemaTypes = SchemaTypes, Caller = Claims> {
  /** For `setupServer` or `setupWorker`. */
  readonly handlers: readonly HttpHandler[];
  /** Every query request since the last reset, in the order in which they ended. */
  readonly requests: readonly LoggedRequest[];
  /** Later requests have these claims, whatever token the app sends. The policy still checks them. */
  signIn(claims: Caller): void;
  signOut(): void;
  /** A token for `connect` that carries its own claims, for a test with several users at once. */
  tokenFor(claims: Caller): string;
  /** Refuses the next request with this error, without running it. The client does not retry it. */
  failNext(code: ErrorCode, options?: { readonly message?: string; readonly times?: number }): void;
  /** Runs the next request, and then drops the connection. */
  loseNextReply(): void;
  /** While offline, every request fails as `fetch` does without a network. */
  setOffline(offline: boolean): void;
  /** Holds each request for this long before running it. `Infinity` holds it until the latency changes or a reset. */
  setLatency(ms: number): void;
  /** Until the next reset, this query with these values gets this result or error. */
  answer<Result>(query: Runnable<Result>, result: NoInfer<Result> | GatewayError): void;
  /** Adds rows, whatever the policy says. */
  insert(rows: Seed<Types>): Promise<void>;
  /** Runs one statement, whatever the policy says. Placeholders are `$1` on Postgres and `?1` on SQLite. */
  sql(text: string, parameters?: readonly (string | number | null)[]): Promise<Record<string, unknown>[]>;
  /** Brings back the first rows, signs out, and forgets requests, failures, latency and answers. */
  reset(): Promise<void>;
  close(): Promise<void>;
}
