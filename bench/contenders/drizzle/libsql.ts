import { env } from "cloudflare:workers";
import { createClient } from "@libsql/client";
import { sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/libsql";
import { integer, numeric, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { createEndpoints } from "../endpoints.ts";
import { reads, withRelations } from "./reads.ts";

const id = () => integer().primaryKey();
const boolean = () => integer({ mode: "boolean" });

const schema = withRelations({
  supplier: sqliteTable("supplier", { id: id(), name: text(), region: text() }),
  product: sqliteTable("product", {
    id: id(),
    supplierId: integer(),
    warehouse: integer(),
    name: text(),
    category: text(),
    color: text(),
    price: numeric(),
    stock: integer(),
    active: boolean(),
    createdAt: text(),
  }),
  invoice: sqliteTable("invoice", {
    id: id(),
    customerId: integer(),
    status: text(),
    total: numeric(),
    issuedAt: text(),
  }),
  cart: sqliteTable("cart", { id: id(), note: text() }),
  cartItem: sqliteTable("cart_item", { id: id(), cartId: integer(), productId: integer(), quantity: integer() }),
  visit: sqliteTable("visit", { id: id(), path: text(), milliseconds: integer(), bounced: boolean() }),
});

const db = drizzle({ client: createClient({ url: env.DATABASE_URL, concurrency: 0 }), schema, casing: "snake_case" });
const { cart, cartItem, visit } = schema;

export default createEndpoints({
  ...reads(db, schema),
  // A batch is one round trip, where `db.transaction` would be three.
  async addCart({ note, items }) {
    const [[created]] = await db.batch([
      db.insert(cart).values({ note }).returning({ id: cart.id }),
      db.insert(cartItem).values(items.map((item) => ({ ...item, cartId: sql`(SELECT max(id) FROM ${cart})` }))),
    ]);
    return created?.id as number;
  },
  addVisits: async (visits) => (await db.insert(visit).values(visits)).rowsAffected,
});
