import type { GatewayError } from "../schema/errors.ts";
import { createScope, planOf } from "./scope.ts";
import type { Send } from "./transport.ts";

interface Waiting {
  readonly read: unknown;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
}

/** The gateway's default limit. Under a lower one a request is refused, and then split like any that fails. */
const mostSteps = 100;

/** These would befall each of the reads alone as well. */
const shared = /^(unavailable|unauthenticated|rate_limited)$/;

/** Sends the reads of one tick as one request. If it fails, it is halved until the failure has only its own caller. */
export function createMerger(send: Send): (read: unknown) => Promise<unknown> {
  const queue: Waiting[] = [];

  async function sendTogether(group: readonly Waiting[]): Promise<void> {
    try {
      const scope = createScope();
      const readers = group.map(({ read }) => planOf(read, scope));
      const results = await send(scope);
      for (const [index, { resolve }] of group.entries()) resolve(readers[index]?.(results));
    } catch (error) {
      if (group.length > 1 && !shared.test((error as GatewayError | undefined)?.code ?? "unavailable")) {
        const half = group.length >> 1;
        sendTogether(group.slice(0, half));
        sendTogether(group.slice(half));
      } else for (const { reject } of group) reject(error);
    }
  }

  function flush(): void {
    while (queue.length > 0) sendTogether(queue.splice(0, mostSteps));
  }

  return (read) =>
    new Promise((resolve, reject) => {
      if (queue.push({ read, resolve, reject }) === 1) Promise.resolve().then(flush);
    });
}
