/** One request to the gateway, with everything that may make it several HTTP calls: a stale token, a flaky network. */
import { type ErrorBody, type ErrorCode, GatewayError } from "../schema/errors.ts";
import type { Request } from "../schema/request.ts";
import type { ResponseBody } from "../schema/response.ts";
import { decodeValue } from "../schema/values.ts";
import { requestOf, type Scope } from "./scope.ts";
import type { ClientOptions, RunOptions } from "./types/client.ts";

/** Gives the decoded result of each step. */
export type Send = (scope: Scope, options?: RunOptions) => Promise<unknown[]>;

type Reply = Partial<ResponseBody & ErrorBody> & { readonly debug?: unknown };
type Outcome = unknown[] | GatewayError;

/** Another attempt may succeed. */
const transient = /^(unavailable|outcome_unknown|conflict)$/;

/** The request did not get far enough to learn whether an earlier attempt was applied. */
const inconclusive = /^(unavailable|conflict|timeout|rate_limited|unauthenticated|internal|misconfigured)$/;

const longestPauseMs = 5000;

/** Short enough for any proxy or CDN. */
const longestUrl = 2000;

export function writes(scope: Scope): boolean {
  return scope.uses.some((use) => use.writtenBy !== undefined);
}

export function isCacheable(scope: Scope): boolean {
  return scope.uses.every((use) => use.table?.info.cached);
}

/** React Native's signals have no `reason`. */
function reasonOf(signal: AbortSignal): unknown {
  return signal.reason ?? Object.assign(new Error("The request was aborted"), { name: "AbortError" });
}

/** Settles as `work` does, unless the signal aborts first. `work` is not started if it already has. */
export function abortable<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
  if (!signal) return work();
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(reasonOf(signal));
    if (signal.aborted) return abort();
    signal.addEventListener("abort", abort);
    work()
      .then(resolve, reject)
      .then(() => signal.removeEventListener("abort", abort));
  });
}

export function createTransport(client: ClientOptions): Send {
  const { token, retries = 2 } = client;
  const endpoint = `${client.url.replace(/\/+$/, "")}/v1/query`;
  const getToken = async (refresh: boolean) => (typeof token === "function" ? token({ refresh }) : token);
  let refreshing: ReturnType<typeof getToken> | undefined;

  /** Requests that are refused together share a refresh, since a refresh token may be good for one use only. */
  async function replaceToken(refused: unknown): ReturnType<typeof getToken> {
    const current = await getToken(false);
    if (current !== refused) return current;
    refreshing ??= getToken(true).finally(() => {
      refreshing = undefined;
    });
    return refreshing;
  }

  /**
   * Gives the outcome, and how long the server asks to be left alone. Anything but the gateway's own answer is `lost`:
   * a proxy's error page says nothing about the database.
   */
  async function exchange(
    request: Request,
    url: string,
    init: RequestInit,
    lost: ErrorCode,
  ): Promise<[Outcome, number]> {
    const started = Date.now();
    let response: Response | undefined;
    let body: Reply | undefined;
    let outcome: Outcome | undefined;
    let cause: unknown;
    try {
      response = await (client.fetch ?? fetch)(url, init);
      body = await response.json();
      const { results, error } = body as Reply;
      if (results?.length === request.steps.length)
        outcome = results.map(({ shape, value }) => decodeValue(shape, value));
      else if (error && /^[a-z_]+$/.test(error.code)) outcome = new GatewayError(error.code, error.message, error);
    } catch (thrown) {
      cause = thrown;
    }
    const status = response?.status;
    outcome ??= new GatewayError(lost, `No answer from the gateway${status ? ` (HTTP ${status})` : ""}`, { cause });
    try {
      client.onRequest?.({
        request,
        method: init.method as "GET" | "POST",
        status,
        requestId: response?.headers.get("x-request-id") ?? undefined,
        durationMs: Date.now() - started,
        error: Array.isArray(outcome) ? undefined : outcome,
        debug: body?.debug,
      });
    } catch (thrown) {
      // A faulty logger must not make a committed write look failed.
      console.error(thrown);
    }
    return [outcome, Number(response?.headers.get("retry-after")) * 1000 || 0];
  }

  return async (scope, { signal, timeoutMs = client.timeoutMs ?? 30_000, isolation, idempotencyKey } = {}) => {
    if (scope.steps.length === 0) return [];
    const writing = writes(scope);
    const request = { ...requestOf(scope), isolation, idempotencyKey: writing ? idempotencyKey : undefined };
    const body = JSON.stringify(request);
    const link = !writing && isCacheable(scope) && `${endpoint}?q=${encodeURIComponent(body)}`;
    const asGet = link && link.length <= longestUrl;
    const controller = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    /** A write has left, and nothing since has said what became of it. */
    let inDoubt = false;

    async function attempts(): Promise<unknown[]> {
      let bearer = await getToken(false);
      let refreshed = false;
      for (let failures = 0; ; ) {
        const extra = await (typeof client.headers === "function" ? client.headers() : client.headers);
        const headers = new Headers(extra);
        if (bearer) headers.set("authorization", `Bearer ${bearer}`);
        if (!asGet) headers.set("content-type", "application/json");
        if (controller.signal.aborted) return [];

        const wasInDoubt = inDoubt;
        inDoubt = writing;
        const init = { headers, signal: controller.signal, ...(asGet ? { method: "GET" } : { method: "POST", body }) };
        const [outcome, retryAfterMs] = await exchange(
          request,
          asGet ? link : endpoint,
          init,
          writing ? "outcome_unknown" : "unavailable",
        );
        if (Array.isArray(outcome)) return outcome;
        const { code } = outcome;
        inDoubt = writing && (code === "outcome_unknown" || (wasInDoubt && inconclusive.test(code)));

        if (code === "unauthenticated" && !refreshed) {
          refreshed = true;
          const refused = bearer;
          bearer = await replaceToken(refused);
          if (bearer && bearer !== refused) continue;
        }
        const repeatable = (!writing || idempotencyKey) && transient.test(code) && retryAfterMs <= longestPauseMs;
        if (!repeatable || failures >= retries || controller.signal.aborted) throw outcome;
        const backoffMs = Math.min(100 * 2 ** failures++, longestPauseMs) * (0.5 + Math.random() / 2);
        await new Promise((resolve) => setTimeout(resolve, Math.max(backoffMs, retryAfterMs)));
      }
    }

    try {
      return await abortable(signal, () => {
        const deadline = new Promise<never>((_, reject) => {
          // Timers take 32 bits, and fire at once when given more.
          const delay = Math.min(timeoutMs, 2 ** 31 - 1);
          timer = setTimeout(() => reject(new GatewayError("timeout", `No answer within ${timeoutMs} ms`)), delay);
        });
        return Promise.race([attempts(), deadline]);
      });
    } catch (cause) {
      controller.abort();
      throw inDoubt
        ? new GatewayError("outcome_unknown", "The write may or may not have been applied", { cause })
        : cause;
    } finally {
      clearTimeout(timer);
    }
  };
}
