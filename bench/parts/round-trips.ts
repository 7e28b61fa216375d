/** One transaction of five steps, each of the last three needing an earlier one's result, far from the database. */
import { deepStrictEqual } from "node:assert";
import { createClient as createLibsqlClient } from "@libsql/client";
import { tablesOf } from "../../sdk/from-catalog.ts";
import { createClient, from, insert, update } from "../../sdk/index.ts";
import type { Driver } from "../../worker/drivers/driver.ts";
import { libsql } from "../../worker/drivers/libsql.ts";
import { neon } from "../../worker/drivers/neon.ts";
import { postgres } from "../../worker/drivers/postgres.ts";
import { createPool } from "../contenders/node-server.ts";
import { shopGateway } from "../contenders/querygate/gateway.ts";
import type { Databases } from "../harness/databases.ts";
import { type Delay, startDelay } from "../harness/delay.ts";
import { figure, printTable, withSpread } from "../harness/figures.ts";
import { startInNode } from "../harness/servers.ts";
import { clearWrites, type Shop, writtenRows } from "../shop/shop.ts";

const roundTripMs = 30;
const runs = 9;

type Query = (sql: string, values: (string | number)[]) => Promise<{ rows: ArrayLike<Record<string, unknown>> }>;

function inOneRequest({ catalog }: Shop, driver: Driver): () => Promise<unknown> {
  const { product, cart, cartItem, visit } = tablesOf(catalog);
  const gateway = shopGateway(catalog, () => driver);
  const db = createClient({ url: "http://127.0.0.1", fetch: async (url, init) => gateway.request(url, init) });
  return () =>
    db.transaction((tx) => {
      const chosen = tx.add(
        from(product)
          .where((p) => p.id.eq(1))
          .select(({ id, name }) => ({ id, name }))
          .one(),
      );
      const created = tx.add(
        insert(cart)
          .values({ note: "Rush" })
          .returning(({ id }) => ({ id }))
          .one(),
      );
      tx.add(insert(cartItem).values({ cartId: created.id, productId: chosen.id, quantity: 1 }));
      tx.add(
        update(product)
          .set((p) => ({ stock: p.stock.sub(1) }))
          .where((p) => p.id.eq(chosen.id))
          .expect(1),
      );
      tx.add(insert(visit).values({ path: chosen.name, milliseconds: 0, bounced: false }));
    });
}

async function stepByStep(query: Query): Promise<void> {
  const row = async (sql: string, ...values: unknown[]): Promise<Record<string, unknown>> =>
    (await query(sql, values as number[])).rows[0] ?? {};
  const chosen = await row("SELECT id, name FROM product WHERE id = $1", 1);
  const created = await row("INSERT INTO cart (note) VALUES ($1) RETURNING id", "Rush");
  await row("INSERT INTO cart_item (cart_id, product_id, quantity) VALUES ($1, $2, 1)", created.id, chosen.id);
  await row("UPDATE product SET stock = stock - 1 WHERE id = $1", chosen.id);
  await row("INSERT INTO visit (path, milliseconds, bounced) VALUES ($1, 0, false)", chosen.name);
}

export async function roundTrips(databases: Databases): Promise<void> {
  await using stack = new AsyncDisposableStack();
  const delayed = async (url: string): Promise<Delay> => stack.use(await startDelay(url, roundTripMs));
  const bridged = async ({ url }: Shop): Promise<Delay> =>
    delayed(stack.use(await startInNode("harness/bridge.ts", { DATABASE_URL: url })).url);
  const { shop: onPostgres } = await databases.postgres();
  const { shop: onSqlite } = await databases.sqlite();
  const [tcp, neonHttp, hrana] = [await delayed(onPostgres.url), await bridged(onPostgres), await bridged(onSqlite)];
  const pool = stack.adopt(createPool(tcp.url), (pool) => pool.end());
  const libsqlClient = stack.adopt(createLibsqlClient({ url: hrana.url }), (client) => client.close());

  async function interactiveOnPostgres(): Promise<void> {
    const client = await pool.connect();
    await client.query("BEGIN");
    await stepByStep((sql, values) => client.query(sql, values));
    await client.query("COMMIT");
    client.release();
  }

  async function interactiveOnLibsql(): Promise<void> {
    const transaction = await libsqlClient.transaction("write");
    await stepByStep((sql, args) => transaction.execute({ sql: sql.replaceAll("$", "?"), args }));
    await transaction.commit();
  }

  const ways: [title: string, Shop, Delay, () => Promise<unknown>][] = [
    ["Querygate, node-postgres", onPostgres, tcp, inOneRequest(onPostgres, postgres({ pool }))],
    ["Querygate, Neon", onPostgres, neonHttp, inOneRequest(onPostgres, neon({ url: neonHttp.url }))],
    ["Querygate, libSQL", onSqlite, hrana, inOneRequest(onSqlite, libsql({ url: hrana.url }))],
    ["Interactive, node-postgres", onPostgres, tcp, interactiveOnPostgres],
    ["Interactive, libSQL", onSqlite, hrana, interactiveOnLibsql],
  ];
  const rows: string[][] = [];
  const written = new Map<Shop, unknown>();
  for (const [title, shop, delay, transact] of ways) {
    // The first run opens the connection.
    await transact();
    const tripsBefore = delay.roundTrips;
    const milliseconds: number[] = [];
    for (let run = 0; run < runs; run++) {
      const started = performance.now();
      await transact();
      milliseconds.push(performance.now() - started);
    }
    rows.push([title, figure((delay.roundTrips - tripsBefore) / runs), withSpread(milliseconds)]);
    const found = await writtenRows(shop);
    deepStrictEqual([found, await clearWrites(shop)], [written.get(shop) ?? found, 3 * (runs + 1)]);
    written.set(shop, found);
  }
  printTable(["Transaction", "Round trips", "Time, ms"], rows);
}
