import type { DialectName } from "../../schema/catalog.ts";
import type { GatewayError } from "../../schema/errors.ts";
import type { Recorder } from "../transaction.ts";
import type { Pageable } from "./query.ts";
import type { Result, Runnable } from "./row.ts";

type MaybePromise<T> = T | Promise<T>;
type HeaderValues = Readonly<Record<string, string>>;
type Bearer = string | null | undefined;

export interface ClientOptions {
  /** Where the gateway is mounted, without `/v1/query`. */
  readonly url: string;
  /**
   * The bearer token, or nothing when signed out. A function is asked before each request. If the gateway refuses the
   * token, the function is asked once more with `refresh`, and the request is repeated if the answer is a new token.
   */
  readonly token?: Bearer | ((context: { readonly refresh: boolean }) => MaybePromise<Bearer>);
  readonly fetch?: (url: string, init: RequestInit) => Promise<Response>;
  readonly headers?: HeaderValues | (() => MaybePromise<HeaderValues>);
  /** For a whole call, retries included. The default is 30,000. */
  readonly timeoutMs?: number;
  /** How often to repeat a read, or a write with an idempotency key, after a passing fault. The default is 2. */
  readonly retries?: number;
  /** Called when each HTTP request has ended, well or not. */
  readonly onRequest?: (event: RequestEvent) => void;
}

/** A request in the query format. Its steps are left opaque, so that an app's compiler never loads zod's types. */
export interface WireRequest {
  readonly version: 1;
  readonly steps: readonly object[];
  readonly values: readonly unknown[];
}

export interface RequestEvent {
  readonly request: WireRequest;
  readonly method: "GET" | "POST";
  /** Undefined if there was no response. */
  readonly status: number | undefined;
  readonly requestId: string | undefined;
  readonly durationMs: number;
  readonly error: GatewayError | undefined;
  /** What a gateway in development adds to its response. */
  readonly debug: unknown;
}

export interface RunOptions<Dialect extends DialectName = DialectName> {
  /** Aborting a write that has been sent gives `outcome_unknown`. */
  readonly signal?: AbortSignal | undefined;
  readonly timeoutMs?: number | undefined;
  /** Lets the client retry a write. Of all the caller's requests with this key, only one is applied. */
  readonly idempotencyKey?: string | undefined;
  /** Postgres only. */
  readonly isolation?: Dialect extends "postgres" ? "read committed" | "repeatable read" | "serializable" : never;
}

export interface IterateOptions extends Pick<RunOptions, "signal" | "timeoutMs"> {
  /** Rows in each request. The default is 1,000. */
  readonly size?: number;
}

export type Attempt<T> = { ok: true; value: T } | { ok: false; error: GatewayError };

export interface Client<Dialect extends DialectName = DialectName> {
  /** Throws a `GatewayError` if it fails. */
  run<T>(runnable: Runnable<T>, options?: RunOptions<Dialect>): Promise<T>;
  /** Like `run`, but a `GatewayError` is returned rather than thrown. */
  try<T>(runnable: Runnable<T>, options?: RunOptions<Dialect>): Promise<Attempt<T>>;
  /** Runs them in order, in one request and one transaction. */
  batch<const Runnables extends readonly Runnable<unknown>[]>(
    runnables: Runnables,
    options?: RunOptions<Dialect>,
  ): Promise<{ -readonly [Index in keyof Runnables]: Runnables[Index]["~result"] }>;
  /**
   * One request, all or nothing. The callback only records steps.
   *
   * ```ts
   * const { invoiceId } = await db.transaction((tx) => {
   *   const created = tx.add(insert(invoice).values(header).returning().one());
   *   tx.add(insert(invoiceLine).values(lines.map((line) => ({ ...line, invoiceId: created.invoiceId }))));
   *   return created;
   * });
   * ```
   */
  transaction<const R>(record: Recorder<R>, options?: RunOptions<Dialect>): Promise<Result<R>>;
  /** Any number of rows, fetched a page at a time. The pages are not one snapshot. */
  iterate<Row>(query: Pageable<Row>, options?: IterateOptions): AsyncGenerator<Row, void, undefined>;
}
