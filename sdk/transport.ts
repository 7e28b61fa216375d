/** One request to the gateway, with everything that may make it several HTTP calls: a stale token, a flaky network. */
import { type ErrorBody, GatewayError } from "../schema/errors.ts";
import type { ResponseBody, Result } from "../schema/response.ts";
import { decodeValue } from "../schema/values.ts";
import type { Scope } from "./scope.ts";
import type { ClientOptions, RunOptions } from "./types/client.ts";

/** Gives the decoded result of each step. */
type Send = (scope: Scope, options?: RunOptions) => Promise<unknown[]>;

type Reply = Partial<ResponseBody & ErrorBody> & { readonly debug?: unknown };
type Exchange = [outcome: unknown[] | GatewayError, retryAfterMs: number];

/** Another attempt may succeed. */
const transient = /unavailable|outcome_unknown|conflict/;

/** Only the database says these, and only once it has looked for the idempotency key of an earlier attempt. */
const conclusive = /applied|violation|expectation|not_found|rejected/;

const longestPauseMs = 5000;

/** Short enough for any proxy or CDN. */
const longestUrl = 2000;

export function writes(scope: Scope): boolean {
  return scope.uses.some((use) => use.writtenBy !== undefined);
}

export function isCacheable(scope: Scope): boolean {
  return scope.uses.every((use) => use.table?.info.cached);
}

/** Settles as `work` does, unless the signal aborts first. `work` is not started if it already has. */
export function abortable<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    // React Native's signals have no reason.
    const abort = (): void => reject(signal?.reason ?? new Error("Aborted"));
    if (signal?.aborted) return abort();
    signal?.addEventListener("abort", abort);
    work()
      .then(resolve, reject)
      .then(() => signal?.removeEventListener("abort", abort));
  });
}

export function createTransport(client: ClientOptions): Send {
  const { token, headers, retries = 2 } = client;
  const url = `${client.url.replace(/\/$/, "")}/v1/query`;
  const getToken = async (refresh: boolean) => (typeof token === "function" ? token({ refresh }) : token);
  /** Requests that are refused together share a refresh, since a refresh token may be good for one use only. */
  let refreshing: ReturnType<typeof getToken> | undefined;
  /** Once this client may have changed a cached table, a cache could show it the rows from before. */
  let bypassCaches = false;

  return async (scope, { signal, timeoutMs = client.timeoutMs ?? 30_000, isolation, idempotencyKey } = {}) => {
    const { steps, values } = scope;
    if (!steps.length) return [];
    const writing = writes(scope);
    const request = {
      version: 1,
      steps,
      values,
      isolation,
      idempotencyKey: writing ? idempotencyKey : undefined,
    } as const;
    const body = JSON.stringify(request);
    bypassCaches ||= scope.uses.some((use) => use.writtenBy !== undefined && (!use.table || use.table.info.cached));
    const link = !writing && !bypassCaches && isCacheable(scope) && `${url}?q=${encodeURIComponent(body)}`;
    const method = link && link.length <= longestUrl ? "GET" : "POST";
    const controller = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    /** A write has left, and nothing since has said what became of it. */
    let inDoubt = false;

    /** One HTTP call. Anything but the gateway's own answer is a lost reply: a proxy knows nothing of the database. */
    async function exchange(init: RequestInit): Promise<Exchange> {
      const started = Date.now();
      let response: Response | undefined;
      let reply: Reply | undefined;
      let results: unknown[] | undefined;
      let error: GatewayError | undefined;
      try {
        response = await (client.fetch ?? fetch)(method === "GET" ? (link as string) : url, init);
        reply = (await response.json()) as Reply;
        const { error: failure, results: found } = reply;
        if (failure?.code.match(/^[a-z_]+$/)) error = new GatewayError(failure.code, failure.message, failure);
        else results = steps.map((_, index) => decodeResult(found?.[index] as Result));
      } catch (cause) {
        const message = `No answer from the gateway${response ? ` (HTTP ${response.status})` : ""}`;
        error = new GatewayError(writing ? "outcome_unknown" : "unavailable", message, { cause });
      }
      const requestId = response?.headers.get("x-request-id") ?? undefined;
      try {
        const durationMs = Date.now() - started;
        client.onRequest?.({
          request,
          method,
          status: response?.status,
          requestId,
          durationMs,
          error,
          debug: reply?.debug,
        });
      } catch (fault) {
        // A faulty logger must not make a committed write look failed.
        console.error(fault);
      }
      return [results ?? (error as GatewayError), Number(response?.headers.get("retry-after")) * 1000 || 0];
    }

    async function attempts(): Promise<unknown[]> {
      let bearer = await getToken(false);
      let refreshed = false;
      for (let failures = 0; ; ) {
        const sent = new Headers(typeof headers === "function" ? await headers() : headers);
        if (bearer) sent.set("authorization", `Bearer ${bearer}`);
        if (method === "POST") sent.set("content-type", "application/json");
        const init = { method, headers: sent, body: method === "POST" ? body : undefined, signal: controller.signal };
        // The caller has already been told, so nothing may be sent behind their back.
        if (controller.signal.aborted) return [];
        const wasInDoubt = inDoubt;
        inDoubt = writing;
        const [outcome, retryAfterMs] = await exchange(init);
        if (Array.isArray(outcome)) return outcome;
        const { code } = outcome;
        inDoubt = code === "outcome_unknown" || (wasInDoubt && !conclusive.test(code));

        if (code === "unauthenticated" && !refreshed) {
          refreshed = true;
          const refused = bearer;
          bearer = await getToken(false);
          if (bearer === refused) {
            refreshing ??= getToken(true).finally(() => {
              refreshing = undefined;
            });
            bearer = await refreshing;
          }
          if (bearer && bearer !== refused) continue;
        }
        const pauseMs = Math.max(retryAfterMs, Math.min(50 * 2 ** failures, 2000) * (1 + Math.random()));
        const repeatable = (!writing || idempotencyKey) && transient.test(code);
        if (!repeatable || failures++ >= retries || pauseMs > longestPauseMs) throw outcome;
        await new Promise((resolve) => setTimeout(resolve, pauseMs));
      }
    }

    try {
      return await abortable(
        signal,
        () =>
          new Promise((resolve, reject) => {
            const expire = (): void => reject(new GatewayError("timeout", `No answer within ${timeoutMs} ms`));
            // A timer takes 32 bits, and fires at once when given more.
            timer = setTimeout(expire, Math.min(timeoutMs, 2e9));
            attempts().then(resolve, reject);
          }),
      );
    } catch (cause) {
      controller.abort();
      throw inDoubt ? new GatewayError("outcome_unknown", "The write may have been applied", { cause }) : cause;
    } finally {
      clearTimeout(timer);
    }
  };
}

function decodeResult({ shape, value }: Result): unknown {
  return decodeValue(shape, value);
}
