import type { DialectName } from "../schema/catalog.ts";
import { GatewayError } from "../schema/errors.ts";
import { createMerger } from "./merge.ts";
import { createScope, planOf } from "./scope.ts";
import { transaction } from "./transaction.ts";
import { abortable, createTransport, isCacheable, writes } from "./transport.ts";
import type { Client, ClientOptions, RunOptions } from "./types/client.ts";
import type { Page } from "./types/query.ts";
import type { Runnable } from "./types/row.ts";

/** What generated code exports as `connect`. Creating a client does no I/O. */
export function createClient<Dialect extends DialectName = DialectName>(options: ClientOptions): Client<Dialect> {
  const send = createTransport(options);
  const merge = options.mergeReads && createMerger(send);

  async function run<T>(runnable: Runnable<T>, given: RunOptions = {}): Promise<T> {
    const scope = createScope();
    const read = planOf(runnable, scope);
    // A read with options of its own goes alone, and so does one that a cache may answer.
    if (merge && !writes(scope) && !isCacheable(scope) && !given.isolation && given.timeoutMs === undefined) {
      return abortable(given.signal, () => merge(runnable)) as Promise<T>;
    }
    return read(await send(scope, given)) as T;
  }

  const client: Client = {
    run,
    async try(runnable, given) {
      try {
        return { ok: true, value: await run(runnable, given) };
      } catch (error) {
        if (error instanceof GatewayError) return { ok: false, error };
        throw error;
      }
    },
    batch: (runnables, given) => client.transaction((tx) => runnables.map((each) => tx.add(each)), given) as never,
    transaction: async (record, given) => run(transaction(record), given),
    async *iterate(query, { size = 1000, ...given } = {}) {
      let after: string | null = null;
      do {
        const page = (await run(query.page({ size, after }), given)) as Page<never>;
        yield* page.rows;
        after = page.next;
      } while (after);
    },
  };
  return client;
}
