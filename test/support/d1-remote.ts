import type { D1Binding } from "../../worker/drivers/d1.ts";

interface Prepared {
  readonly sql: string;
  readonly values: unknown[];
}

/** Stands in for the binding behind a `D1Lease`. Miniflare's own proxy blocks the thread on each `prepare` and `bind`. */
export function remoteD1(endpoint: string, onCall: () => void): D1Binding<Prepared> {
  return {
    prepare: (sql) => ({ bind: (...values) => ({ sql, values }) }),
    async batch(statements) {
      onCall();
      // workerd drops an idle connection after five seconds, which can race with the next request on it.
      const headers = { connection: "close" };
      const response = await fetch(endpoint, { method: "POST", headers, body: JSON.stringify(statements) });
      const { results, error } = await response.json();
      if (error !== undefined) throw new Error(error);
      return results;
    },
  };
}
