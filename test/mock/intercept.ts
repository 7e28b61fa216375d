import { setupServer } from "msw/node";
import type { Mock } from "../../mock/index.ts";

/** With a path, as a gateway that is mounted in a larger app has. */
export const url = "http://gateway.test/data";

/** Sends this process's requests to the mock, and lets no other out. Gives the function that ends both. */
export function intercept(mock: Pick<Mock, "handlers" | "close">): () => Promise<void> {
  const server = setupServer(...mock.handlers);
  server.listen({ onUnhandledFrame: "error" });
  return () => {
    server.close();
    return mock.close();
  };
}
