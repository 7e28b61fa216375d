/** Hand-written Hono over node-postgres. Every request is one prepared statement, so one round trip. */
import { createAdaptorServer } from "@hono/node-server";
import pg from "pg";
import { createEndpoints, pageSize } from "./endpoints.ts";
import { announce, createPool } from "./node-server.ts";

// As text, which spares parsing a Date only to print it.
pg.types.setTypeParser(pg.types.builtins.TIMESTAMPTZ, (text) => text);
const pool = createPool();

function prepared(name: string, text: string): (...values: unknown[]) => Promise<pg.QueryResult> {
  return (...values) => pool.query({ name, text, values });
}

const columns = `id, name, category, color, price, stock, active, created_at AS "createdAt"`;
const product = prepared("product", `SELECT ${columns} FROM product WHERE id = $1`);
const products = prepared("products", `SELECT ${columns} FROM product WHERE warehouse = $1 ORDER BY id LIMIT 1000`);
// Having Postgres build the whole response as JSON text costs more CPU, here and for flat rows.
const suppliers = prepared(
  "suppliers",
  `SELECT id, name, (
     SELECT coalesce(json_agg(p), '[]')
     FROM (SELECT id, name, price::text FROM product WHERE supplier_id = s.id ORDER BY id) p
   ) AS products
   FROM supplier s WHERE region = $1 ORDER BY id LIMIT 25`,
);
const stock = prepared(
  "stock",
  `SELECT category, count(*)::int AS products, sum(stock)::int AS stock, max(price) AS dearest
   FROM product WHERE warehouse = $1 GROUP BY category ORDER BY category`,
);
const invoices = prepared(
  "invoices",
  `SELECT id, total, issued_at AS "issuedAt" FROM invoice
   WHERE customer_id = $1 AND status = $2 ORDER BY id DESC LIMIT ${pageSize + 1}`,
);
const addCart = prepared(
  "addCart",
  `WITH created AS (INSERT INTO cart (note) VALUES ($1) RETURNING id), items AS (
     INSERT INTO cart_item (cart_id, product_id, quantity) SELECT id, item.* FROM created, unnest($2::int[], $3::int[]) item
   ) SELECT id FROM created`,
);
const addVisits = prepared(
  "addVisits",
  "INSERT INTO visit (path, milliseconds, bounced) SELECT * FROM unnest($1::text[], $2::int[], $3::boolean[])",
);

const columnsOf = <Row>(rows: readonly Row[], ...keys: (keyof Row)[]): unknown[][] =>
  keys.map((key) => rows.map((row) => row[key]));

const app = createEndpoints({
  product: async (id) => (await product(id)).rows[0],
  products: async (warehouse) => (await products(warehouse)).rows,
  suppliers: async (region) => (await suppliers(region)).rows,
  stock: async (warehouse) => (await stock(warehouse)).rows,
  invoices: async (customerId, status) => (await invoices(customerId, status)).rows,
  addCart: async ({ note, items }) => (await addCart(note, ...columnsOf(items, "productId", "quantity"))).rows[0].id,
  addVisits: async (visits) => (await addVisits(...columnsOf(visits, "path", "milliseconds", "bounced"))).rowCount ?? 0,
});
announce(createAdaptorServer(app));
