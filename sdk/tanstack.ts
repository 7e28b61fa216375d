/** Options for TanStack Query, in any of its frameworks. Only its types are imported. */
import type { DataTag, InfiniteData, QueryClient } from "@tanstack/query-core";
import type { DialectName } from "../schema/catalog.ts";
import { type Footprint, footprintOf, isAffected } from "./footprint.ts";
import { toRequest } from "./statements.ts";
import type { Client, RunOptions, WireRequest } from "./types/client.ts";
import type { CountedPage, Page, Pageable, PageOptions } from "./types/query.ts";
import type { Runnable } from "./types/row.ts";

type UserId = string | number | null | undefined;

export interface QueryOptionsSettings {
  /** Who is signed in now. When the answer changes, everything cached for the user before is dropped. */
  readonly user: () => UserId;
  /** Tells the caches of several gateways apart, if they share a `QueryClient`. The default is "querygate". */
  readonly name?: string;
}

export type GatewayQueryKey = readonly [
  name: string,
  user: string | number | null,
  kind: "query" | "pages",
  reads: Footprint,
  request: WireRequest,
];

interface Fetching {
  readonly signal: AbortSignal;
}

export interface GatewayQueryOptions<T> {
  queryKey: DataTag<GatewayQueryKey, T>;
  queryFn: (context: Fetching) => Promise<T>;
  /** The client has already retried whatever is worth retrying. */
  retry: false;
}

export interface GatewayInfiniteOptions<P> {
  queryKey: DataTag<GatewayQueryKey, InfiniteData<P>>;
  queryFn: (context: Fetching & { readonly pageParam: string | null }) => Promise<P>;
  initialPageParam: string | null;
  getNextPageParam: (page: Page<unknown>) => string | null;
  retry: false;
}

export interface GatewayMutationOptions<Variables, T> {
  mutationKey: readonly [name: string];
  mutationFn: (variables: Variables) => Promise<T>;
}

type PageSettings = Omit<PageOptions, "after">;

export interface GatewayQueries<Dialect extends DialectName = DialectName> {
  /** For `useQuery`, `fetchQuery` and the like. */
  query<T>(read: Runnable<T>): GatewayQueryOptions<T>;
  /** For `useInfiniteQuery`. It pages by key. */
  infiniteQuery<Row>(
    query: Pageable<Row>,
    page: PageSettings & { readonly total: true },
  ): GatewayInfiniteOptions<CountedPage<Row>>;
  infiniteQuery<Row>(query: Pageable<Row>, page: PageSettings): GatewayInfiniteOptions<Page<Row>>;
  /** For `useMutation`. It settles once the queries that read what it wrote are fresh again. */
  mutation<T, Variables = void>(
    write: (variables: Variables) => Runnable<T>,
    options?: (variables: Variables) => RunOptions<Dialect>,
  ): GatewayMutationOptions<Variables, T>;
  /** Invalidates the queries that read what a write touches, for one that was run some other way. */
  invalidate(write: Runnable<unknown>): Promise<void>;
  /** Drops the last user's data now. Otherwise that happens when options are next built or a query next runs. */
  syncUser(): void;
}

/**
 * ```ts
 * const api = createQueryOptions(db, queryClient, { user: () => session.userId });
 * const tracks = useQuery(api.query(from(track).limit(10)));
 * const addGenre = useMutation(api.mutation((name: string) => insert(genre).values({ name })));
 * ```
 */
export function createQueryOptions<Dialect extends DialectName>(
  db: Client<Dialect>,
  queryClient: QueryClient,
  { user, name = "querygate" }: QueryOptionsSettings,
): GatewayQueries<Dialect> {
  let lastUser: UserId;

  function syncUser(): string | number | null {
    const current = user() ?? null;
    if (current === lastUser) return current;
    const queries = queryClient.getQueryCache();
    for (const query of queries.findAll({ queryKey: [name] })) {
      if (query.queryKey[1] === current) continue;
      // Removing it alone would leave its rows with its observers, and with `keepPreviousData`.
      query.setState({ data: undefined, error: null, status: "pending" });
      queries.remove(query);
    }
    const mutations = queryClient.getMutationCache();
    for (const mutation of mutations.findAll({ mutationKey: [name] })) mutations.remove(mutation);
    lastUser = current;
    return current;
  }

  function keyOf(kind: GatewayQueryKey[2], read: Runnable<unknown>): GatewayQueryKey {
    const { reads, writes } = footprintOf(read);
    if (writes?.length !== 0) throw new TypeError("A query is run again and again, so it cannot write; use mutation()");
    return [name, syncUser(), kind, reads, toRequest(read)];
  }

  /** An answer is kept only if the key's user was signed in both before and after, and so the token was theirs. */
  async function fetchFor<T>([, owner]: GatewayQueryKey, read: Runnable<T>, signal: AbortSignal): Promise<T> {
    const checkUser = (): void => {
      if (syncUser() !== owner) throw new Error("The user changed, so this query's options are out of date");
    };
    checkUser();
    const result = await db.run(read, { signal });
    checkUser();
    return result;
  }

  async function invalidate(write: Runnable<unknown>): Promise<void> {
    const { writes } = footprintOf(write);
    const filters = {
      queryKey: [name],
      predicate: ({ queryKey }: { queryKey: readonly unknown[] }) => isAffected(queryKey[3] as Footprint, writes),
    };
    // Invalidating leaves a query's first fetch running, and that may have read before the write.
    const loading = queryClient.getQueryCache().findAll({ ...filters, fetchStatus: "fetching" });
    await Promise.all(
      loading.filter(({ state }) => state.data === undefined).map(({ promise }) => promise?.catch(() => {})),
    );
    await queryClient.invalidateQueries(filters);
  }

  return {
    query(read) {
      const queryKey = keyOf("query", read);
      return { queryKey: queryKey as never, queryFn: ({ signal }) => fetchFor(queryKey, read, signal), retry: false };
    },
    infiniteQuery<Row>(query: Pageable<Row>, settings: PageSettings): GatewayInfiniteOptions<CountedPage<Row>> {
      const pageAfter = (after: string | null) => query.page({ ...settings, after }) as Runnable<CountedPage<Row>>;
      const queryKey = keyOf("pages", pageAfter(null));
      return {
        queryKey: queryKey as never,
        queryFn: ({ pageParam, signal }) => fetchFor(queryKey, pageAfter(pageParam), signal),
        initialPageParam: null,
        getNextPageParam: ({ next }) => next,
        retry: false,
      };
    },
    mutation: (build, options) => ({
      mutationKey: [name],
      async mutationFn(variables) {
        const write = build(variables);
        const attempt = await db.try(write, options?.(variables));
        // A failed expectation usually means that what is cached is out of date.
        if (
          attempt.ok ||
          attempt.error.committed ||
          /^(outcome_unknown|expectation_failed)$/.test(attempt.error.code)
        ) {
          await invalidate(write);
        }
        if (attempt.ok) return attempt.value;
        throw attempt.error;
      },
    }),
    invalidate,
    syncUser: () => void syncUser(),
  };
}
