import { QueryClient } from "@tanstack/react-query";
import type { RequestEvent } from "querygate";
import { createQueryOptions } from "querygate/tanstack";
import type { Account } from "../accounts.ts";
// The Postgres client has the same tables and types, so one page serves both.
import { connect } from "../sqlite/db/client.ts";
import { createStore } from "./store.ts";

/** Undefined while signed out. */
export const session = createStore<Account | undefined>(undefined);

/** The latest requests, newest first. Only a gateway in development says how it ran them. */
export const queryLog = createStore<readonly RequestEvent[]>([]);

const db = connect({
  url: location.origin,
  token: () => session.get()?.token,
  headers: { "Querygate-Debug": "1" },
  onRequest(event) {
    if (event.debug) queryLog.set([event, ...queryLog.get()].slice(0, 10));
  },
});

export const queryClient = new QueryClient();

/** Builds the options for `useQuery` and its kin. A write refreshes what it affects, and each user has their own cache. */
export const api = createQueryOptions(db, queryClient, { user: () => session.get()?.id });
