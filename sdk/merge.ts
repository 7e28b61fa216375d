import type { DialectName } from "../schema/catalog.ts";
import { GatewayError } from "../schema/errors.ts";
import { clientOf } from "./client.ts";
import { createScope, planOf } from "./scope.ts";
import { abortable, isCacheable, writes } from "./transport.ts";
import type { Client, RunOptions } from "./types/client.ts";
import type { Runnable } from "./types/row.ts";

interface Waiting {
  readonly read: Runnable<unknown>;
  readonly signal: AbortSignal | undefined;
  readonly resolve: (result: never) => void;
  readonly reject: (error: unknown) => void;
}

/** The gateway's default limit. Under a lower one a request is refused, and then split like any that fails. */
const mostSteps = 100;

/** Whether each of the reads would have failed alone as well. */
function befallsAll(error: unknown): boolean {
  return !(error instanceof GatewayError) || ["unavailable", "unauthenticated", "rate_limited"].includes(error.code);
}

/**
 * A client that sends the reads made in one tick as one request. If that fails, it is halved until the failure has
 * only its own caller.
 *
 * ```ts
 * const db = mergeReads(connect({ url }));
 * ```
 */
export function mergeReads<Dialect extends DialectName>(db: Client<Dialect>): Client<Dialect> {
  const queue: Waiting[] = [];

  async function send(waiting: readonly Waiting[]): Promise<void> {
    const group = waiting.filter(({ signal }) => !signal?.aborted);
    try {
      const results = await db.batch(group.map(({ read }) => read));
      for (const [index, { resolve }] of group.entries()) resolve(results[index] as never);
    } catch (error) {
      if (group.length === 1 || befallsAll(error)) {
        for (const { reject } of group) reject(error);
      } else {
        const half = group.length >> 1;
        await Promise.all([send(group.slice(0, half)), send(group.slice(half))]);
      }
    }
  }

  function flush(): void {
    while (queue.length > 0) send(queue.splice(0, mostSteps));
  }

  return clientOf(async <T>(read: Runnable<T>, options: RunOptions = {}): Promise<T> => {
    const { signal, isolation, timeoutMs } = options;
    const scope = createScope();
    planOf(read, scope);
    // A read with settings of its own goes alone, and so does one that a cache may answer.
    if (writes(scope) || isCacheable(scope) || isolation || timeoutMs !== undefined) {
      return db.run(read, options as RunOptions<Dialect>);
    }
    const enqueue = (resolve: Waiting["resolve"], reject: Waiting["reject"]): void => {
      if (queue.push({ read, signal, resolve, reject }) === 1) Promise.resolve().then(flush);
    };
    return abortable(signal, () => new Promise<T>(enqueue));
  });
}
