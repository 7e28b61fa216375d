import type { Context } from "hono";

/** Starts work that the reply neither waits for nor fails with. */
export function inBackground(c: Context, name: string, work: () => unknown): void {
  const settled = (async () => work())().catch((error) => console.error(`querygate: ${name} failed`, error));
  try {
    c.executionCtx.waitUntil(settled);
  } catch {
    // Hono throws where there is no execution context, and such runtimes finish a promise unasked.
  }
}
