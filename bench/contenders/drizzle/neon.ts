import { env } from "cloudflare:workers";
import { neon, neonConfig } from "@neondatabase/serverless";
import { sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/neon-http";
import { boolean, integer, numeric, pgTable, serial, text, timestamp } from "drizzle-orm/pg-core";
import { createEndpoints } from "../endpoints.ts";
import { reads, withRelations } from "./reads.ts";

const id = () => serial().primaryKey();
// As text, which spares parsing a Date only to print it.
const instant = () => timestamp({ withTimezone: true, mode: "string" });

const schema = withRelations({
  supplier: pgTable("supplier", { id: id(), name: text(), region: text() }),
  product: pgTable("product", {
    id: id(),
    supplierId: integer(),
    warehouse: integer(),
    name: text(),
    category: text(),
    color: text(),
    price: numeric(),
    stock: integer(),
    active: boolean(),
    createdAt: instant(),
  }),
  invoice: pgTable("invoice", {
    id: id(),
    customerId: integer(),
    status: text(),
    total: numeric(),
    issuedAt: instant(),
  }),
  cart: pgTable("cart", { id: id(), note: text() }),
  cartItem: pgTable("cart_item", { id: id(), cartId: integer(), productId: integer(), quantity: integer() }),
  visit: pgTable("visit", { id: id(), path: text(), milliseconds: integer(), bounced: boolean() }),
});

neonConfig.fetchEndpoint = new URL(env.DATABASE_URL).searchParams.get("http_endpoint") as string;
const db = drizzle({
  client: neon(env.DATABASE_URL, { disableWarningInBrowsers: true }),
  schema,
  casing: "snake_case",
});
const { cart, cartItem, visit } = schema;

export default createEndpoints({
  ...reads(db, schema),
  // One statement, since Neon's HTTP service has no interactive transactions.
  async addCart({ note, items }) {
    const created = db.$with("created").as(db.insert(cart).values({ note }).returning({ id: cart.id }));
    const rows = items.map((item) => ({ ...item, cartId: sql`(SELECT id FROM ${created})` }));
    const [added] = await db.with(created).insert(cartItem).values(rows).returning({ cartId: cartItem.cartId });
    return added?.cartId as number;
  },
  addVisits: async (visits) => (await db.insert(visit).values(visits)).rowCount,
});
