import type { UseQueryResult } from "@tanstack/react-query";

/** What to show while a query is loading, or when it has failed. */
export function Pending({ query }: { query: Pick<UseQueryResult, "isPending" | "error" | "refetch"> }) {
  if (query.error) {
    return (
      <div className="problem row" role="alert">
        <span className="grow">Could not load this: {query.error.message}</span>
        <button type="button" onClick={() => query.refetch()}>
          Try again
        </button>
      </div>
    );
  }
  return (
    query.isPending && (
      <p className="notice" role="status">
        Loading…
      </p>
    )
  );
}
