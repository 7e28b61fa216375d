import type { DialectName } from "../schema/catalog.ts";
import { GatewayError } from "../schema/errors.ts";
import { createScope, planOf } from "./scope.ts";
import { transaction } from "./transaction.ts";
import { createTransport } from "./transport.ts";
import type { Client, ClientOptions } from "./types/client.ts";

/** What generated code exports as `connect`. Creating a client does no I/O. */
export function createClient<Dialect extends DialectName = DialectName>(options: ClientOptions): Client<Dialect> {
  const send = createTransport(options);
  return clientOf(async (runnable, given) => {
    const scope = createScope();
    return planOf(runnable, scope)(await send(scope, given)) as never;
  });
}

/** Everything else that a client does is made of `run`. */
export function clientOf(run: Client["run"]): Client {
  return {
    run,
    try: (runnable, options) =>
      run(runnable, options).then(
        (value) => ({ ok: true, value }),
        (error) => {
          if (error instanceof GatewayError) return { ok: false, error };
          throw error;
        },
      ),
    batch: async (runnables, options) =>
      run(
        transaction((tx) => runnables.map(tx.add)),
        options,
      ) as never,
    transaction: async (record, options) => run(transaction(record), options),
    async *iterate(query, options) {
      let after: string | null | undefined;
      do {
        const page = await run(query.page({ size: options?.size ?? 1000, after }), options);
        yield* page.rows;
        after = page.next;
      } while (after);
    },
  };
}
