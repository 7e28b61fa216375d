import {
  hashKey,
  InfiniteQueryObserver,
  keepPreviousData,
  MutationObserver,
  QueryClient,
  QueryObserver,
} from "@tanstack/query-core";
import { from, insert, remove, transaction, update } from "querygate";
import { createQueryOptions } from "querygate/tanstack";
import { afterAll, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { type Served, serve, type Untyped } from "../support/gateway.ts";
import { functions, queries, tables } from "./generated/client.ts";
import { shopScript } from "./shop.ts";
import { dropped, stubbed, success } from "./stub-gateway.ts";

let database: TestDatabase, served: Served, queryClient: QueryClient, user: number, api: Untyped;
let customer: Untyped, invoice: Untyped, invoiceLine: Untyped, product: Untyped, stocked: Untyped;

beforeAll(async () => {
  database = await openDatabase("libsql", shopScript("sqlite"));
  served = await serve(database);
  ({ customer, invoice, invoiceLine, product, stocked } = served.tables);
});
afterAll(() => database.close());

const optionsFor = (db) => createQueryOptions(db, queryClient, { user: () => user });
const mutate = (write) =>
  new MutationObserver(
    queryClient,
    api.mutation(() => write),
  ).mutate();

beforeEach(() => {
  queryClient = new QueryClient();
  user = 1;
  api = optionsFor(served.client());
  return () => queryClient.clear();
});

/** The names of the reads that the write invalidates. */
async function staleAfter(write, reads) {
  const keys = Object.entries(reads).map(([name, read]) => [name, api.query(read).queryKey]);
  for (const [, key] of keys) queryClient.setQueryData(key, []);
  await mutate(write).catch(() => {});
  return keys.filter(([, key]) => queryClient.getQueryState(key).isInvalidated).map(([name]) => name);
}

test("equal queries have equal keys, and bigints and bytes tell keys apart", () => {
  const keyFor = (visits, byte) => {
    const query = from(tables.member).where((m) => m.visits.eq(visits).and(m.avatar.eq(Uint8Array.of(byte))));
    return hashKey(api.query(query).queryKey);
  };
  expect(keyFor(2n ** 60n, 1)).toBe(keyFor(2n ** 60n, 1));
  expect(new Set([keyFor(2n ** 60n, 1), keyFor(2n ** 60n + 1n, 1), keyFor(2n ** 60n, 2)]).size).toBe(3);
});

test("a write cannot be a query", () => {
  expect(() => api.query(remove(product).all())).toThrow(/cannot write/);
});

test("a write invalidates the reads of its tables, of those it cascades to, and of views", async () => {
  const reads = {
    customers: from(customer),
    buyers: from(customer).where((c) => c.invoices().exists()),
    lines: from(invoiceLine),
    products: from(product),
    view: from(stocked),
  };
  const third = (i) => i.id.eq(3);
  const ofStockedBuyers = (i) => i.customer().exists().and(third(i));
  expect(await staleAfter(update(invoice).set({ customerId: 3 }).where(ofStockedBuyers), reads)).toEqual([
    "buyers",
    "view",
  ]);
  expect(await staleAfter(remove(invoice).where(third), reads)).toEqual(["buyers", "lines", "view"]);
  const both = transaction((tx) => [tx.add(from(customer)), tx.add(update(product).set({ stock: 1 }).all())]);
  expect(await staleAfter(both, reads)).toEqual(["products", "view"]);
  expect(await staleAfter(insert(product).values({ sku: "ink", name: "Again", price: 1 }), reads)).toEqual([]);
  expect(
    await staleAfter(
      remove(product)
        .where(() => false)
        .expect(1),
      reads,
    ),
  ).toEqual(["products", "view"]);
});

test("what a function touches is unknown, and a write in doubt counts as made", async () => {
  const reads = { teams: from(tables.team), members: from(tables.member), ranking: functions.ranking() };
  api = optionsFor(stubbed([success, dropped]).db);
  expect(await staleAfter(queries.archive(), reads)).toEqual(["teams", "members", "ranking"]);
  expect(await staleAfter(insert(tables.team).values({ name: "a" }), reads)).toEqual(["teams", "ranking"]);
});

test("a mutation settles with fresh data on the screen, even if the first fetch read before it", async () => {
  const [read, released] = [Promise.withResolvers(), Promise.withResolvers()];
  let requests = 0;
  const fetch = async (url, init) => {
    const turn = requests++;
    const response = await served.gateway.request(url, init);
    if (turn === 0) {
      read.resolve();
      await released.promise;
    }
    if (turn === 1) setTimeout(released.resolve, 20);
    return response;
  };
  api = optionsFor(served.client(null, { fetch }));
  const observer = new QueryObserver(queryClient, api.query(from(product).count()));
  const unsubscribe = observer.subscribe(() => {});
  await read.promise;
  await mutate(insert(product).values({ sku: "pen", name: "Pen", price: 2 }));
  expect(observer.getCurrentResult().data).toBe(4);
  unsubscribe();
});

test("an infinite query pages to the end", async () => {
  const names = from(customer)
    .orderBy((c) => c.name)
    .select((c) => c.name);
  const observer = new InfiniteQueryObserver(queryClient, api.infiniteQuery(names, { size: 2, total: true }));
  await observer.refetch();
  const { data, hasNextPage } = await observer.fetchNextPage();
  expect(data.pages).toMatchObject([{ rows: ["One", "Three"], total: 3 }, { rows: ["Two"] }]);
  expect(hasNextPage).toBe(false);
});

test("nothing of one user's is left for the next: not in the cache, an observer, a placeholder or a mutation", async () => {
  const options = () => ({ ...api.query(from(customer)), placeholderData: keepPreviousData });
  queryClient.setQueryData(["theme"], "dark");
  await mutate(update(customer).set({ note: "private" }).all().returning());
  const observer = new QueryObserver(queryClient, options());
  const unsubscribe = observer.subscribe(() => {});
  await vi.waitUntil(() => observer.getCurrentResult().data);

  user = 2;
  api.syncUser();
  expect(observer.getCurrentResult().data).toBeUndefined();
  expect(
    queryClient
      .getQueryCache()
      .getAll()
      .map(({ queryKey }) => queryKey),
  ).toEqual([["theme"]]);
  expect(queryClient.getMutationCache().getAll()).toEqual([]);
  observer.setOptions(options());
  expect(observer.getCurrentResult().data).toBeUndefined();
  await vi.waitUntil(() => observer.getCurrentResult().data);
  unsubscribe();
});

test("an answer that arrives after the user changed is not kept", async () => {
  api = optionsFor(served.client(null, { onRequest: () => user++ }));
  await expect(queryClient.fetchQuery(api.query(from(customer)))).rejects.toThrow();
  expect(queryClient.getQueryCache().getAll()).toEqual([]);
});
