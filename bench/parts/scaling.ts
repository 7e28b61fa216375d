/** How a request's time and memory grow with its size. The gateway runs in this process, over Postgres. */
import { GCProfiler } from "node:v8";
import type { Catalog } from "../../schema/catalog.ts";
import { tablesOf } from "../../sdk/from-catalog.ts";
import { createClient, from, insert, or } from "../../sdk/index.ts";
import { postgres } from "../../worker/drivers/postgres.ts";
import type { Gateway } from "../../worker/index.ts";
import { createPool } from "../contenders/node-server.ts";
import { shopGateway } from "../contenders/querygate/gateway.ts";
import type { Databases } from "../harness/databases.ts";
import { figure, median, printTable, ratio } from "../harness/figures.ts";
import { clearWrites } from "../shop/shop.ts";
import { times, visits } from "../shop/workloads.ts";

const mostGrowth = 12;
const warmUps = 15;
const runs = 31;

type Client = ReturnType<typeof createClient>;
type Case = readonly [title: string, small: number, ask: (db: Client, size: number) => Promise<unknown>];

interface Cost {
  readonly milliseconds: number;
  readonly kibibytes: number;
}

/** Ten times each size is within the default limits, and mostly close to them. */
function casesFor(catalog: Catalog): Case[] {
  const { supplier, product, cart, cartItem, visit } = tablesOf(catalog);
  const suppliers = from(supplier).orderBy((s) => s.id);
  return [
    [
      "Rows read",
      600,
      (db, size) =>
        db.run(
          from(product)
            .orderBy((p) => p.id)
            .limit(size),
        ),
    ],
    ["Nested rows read", 660, (db, size) => db.run(suppliers.select((s) => [s.name, s.products()]).limit(size / 11))],
    ["Rows inserted", 1000, (db, size) => db.run(insert(visit).values(visits(size)))],
    [
      "Nodes in a filter",
      480,
      (db, size) => db.run(suppliers.where((s) => or(...times(size / 3, (i) => s.name.eq(`Supplier ${i}`))))),
    ],
    [
      "Steps that read",
      10,
      (db, size) =>
        db.batch(
          times(size, (i) =>
            from(product)
              .where((p) => p.id.eq(i + 1))
              .one(),
          ),
        ),
    ],
    [
      "Steps that write",
      10,
      (db, size) =>
        db.transaction((tx) => {
          for (let pair = 1; pair <= size / 2; pair++) {
            const created = tx.add(insert(cart).values({ note: "Rush" }).returning().one());
            tx.add(insert(cartItem).values({ cartId: created.id, productId: pair, quantity: 1 }));
          }
        }),
    ],
  ];
}

export async function scaling(databases: Databases): Promise<void> {
  const { shop } = await databases.postgres();
  await using stack = new AsyncDisposableStack();
  const pool = stack.adopt(createPool(shop.url), (pool) => pool.end());
  const cached = shopGateway(shop.catalog, () => postgres({ pool }));
  // A new gateway has seen no shape, and without prepared statements Postgres plans anew too.
  const modes = {
    Cached: () => cached,
    New: () => shopGateway(shop.catalog, () => postgres({ pool, prepare: false })),
  };

  const rows: string[][] = [];
  for (const [title, size, ask] of casesFor(shop.catalog)) {
    const bodies = [await bodyOf(cached, (db) => ask(db, size)), await bodyOf(cached, (db) => ask(db, size * 10))];
    for (const [mode, gateway] of Object.entries(modes)) {
      const [small, large] = [[], []] as [Cost[], Cost[]];
      for (let run = 0; run < warmUps + runs; run++) {
        small.push(await costOf(gateway(), bodies[0] as string));
        large.push(await costOf(gateway(), bodies[1] as string));
      }
      const growth = (measure: keyof Cost): string[] => {
        const [before, after] = [small, large].map((costs) =>
          median(costs.slice(warmUps).map((cost) => cost[measure])),
        ) as [number, number];
        return [`${figure(before)} → ${figure(after)}`, ratio(after / before, after / before <= mostGrowth)];
      };
      rows.push([
        title,
        `${figure(size)} → ${figure(size * 10)}`,
        mode,
        ...growth("milliseconds"),
        ...growth("kibibytes"),
      ]);
      await clearWrites(shop);
    }
  }
  printTable(["What grows", "Size", "Plan", "Time, ms", "Growth", "Allocated, KiB", "Growth"], rows);
}

async function bodyOf(gateway: Gateway, ask: (db: Client) => Promise<unknown>): Promise<string> {
  let body = "";
  const send: typeof fetch = async (url, init) => {
    body = init?.body as string;
    return gateway.request(url, init);
  };
  await ask(createClient({ url: "http://127.0.0.1", fetch: send }));
  return body;
}

/** Memory is all that the request allocates on the heap, which its peak cannot exceed. */
async function costOf(gateway: Gateway, body: string): Promise<Cost> {
  const request = new Request("http://127.0.0.1/v1/query", { method: "POST", body });
  const collections = new GCProfiler();
  collections.start();
  const heapBefore = process.memoryUsage().heapUsed;
  const started = performance.now();
  const response = await gateway.fetch(request);
  const milliseconds = performance.now() - started;
  let bytes = process.memoryUsage().heapUsed - heapBefore;
  for (const { beforeGC, afterGC } of collections.stop().statistics) {
    bytes += beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
  }
  if (!response.ok) throw new Error(await response.text());
  return { milliseconds, kibibytes: bytes / 1024 };
}
