/** The benchmark's database: one schema for both dialects, filled by `querygate seed`'s generator. */

import { seedDatabase } from "../../cli/data/seed.ts";
import { withConnection } from "../../cli/database/connect.ts";
import { introspect } from "../../cli/introspect/introspect.ts";
import type { Catalog, DialectName } from "../../schema/catalog.ts";
import { serviceMigrations } from "../../schema/service-tables.ts";

export interface Shop {
  readonly url: string;
  readonly catalog: Catalog;
}

export const rows = { supplier: 600, product: 6000, customer: 100, invoice: 20_000 } as const;
export const regions = ["north", "south", "east", "west", "centre", "coast", "islands", "abroad"] as const;
export const warehouses = [1, 2, 3, 4, 5] as const;
export const statuses = ["open", "paid", "void"] as const;
const categories = ["books", "clothes", "food", "games", "garden", "health", "home", "music", "sports", "tools"];

function tables(dialect: DialectName): string {
  const id = `id ${dialect === "postgres" ? "serial" : "integer"} PRIMARY KEY`;
  return `
    CREATE TABLE supplier (${id}, name text NOT NULL, region text NOT NULL);
    CREATE TABLE product (
      ${id}, supplier_id integer NOT NULL REFERENCES supplier, warehouse integer NOT NULL, name text NOT NULL,
      category text NOT NULL, color text, price numeric(10, 2) NOT NULL, stock integer NOT NULL,
      active boolean NOT NULL, created_at timestamptz NOT NULL);
    CREATE TABLE customer (${id}, name text NOT NULL);
    CREATE TABLE invoice (
      ${id}, customer_id integer NOT NULL REFERENCES customer, status text NOT NULL, total numeric(10, 2) NOT NULL,
      issued_at timestamptz NOT NULL);
    CREATE INDEX supplier_region ON supplier (region, id);
    CREATE INDEX product_supplier ON product (supplier_id, id);
    CREATE INDEX product_warehouse ON product (warehouse, id);
    CREATE INDEX invoice_customer ON invoice (customer_id, status, id);

    CREATE TABLE cart (${id}, note text NOT NULL);
    CREATE TABLE cart_item (
      ${id}, cart_id integer NOT NULL REFERENCES cart, product_id integer NOT NULL REFERENCES product,
      quantity integer NOT NULL);
    CREATE INDEX cart_item_cart ON cart_item (cart_id);
    CREATE TABLE visit (${id}, path text NOT NULL, milliseconds integer NOT NULL, bounced boolean NOT NULL);`;
}

export function createShop(url: string): Promise<Shop> {
  return withConnection(url, { create: true }, async (connection) => {
    const { dialect } = connection;
    // As a libSQL server keeps its file.
    if (dialect === "sqlite") await connection.query("PRAGMA journal_mode = WAL");
    await connection.script([...serviceMigrations(dialect).flat(), tables(dialect)].join(";\n"));
    const { catalog } = await introspect(connection);
    const values = {
      supplier: { region: regions },
      product: { warehouse: warehouses, category: categories },
      invoice: { status: statuses },
    };
    await seedDatabase(connection, catalog, { seed: 1, rows, values });
    await connection.script(dialect === "postgres" ? "VACUUM ANALYZE" : "ANALYZE");
    return { url, catalog };
  });
}

/** Gives the rows that the write workloads have added, without their generated keys. */
export function writtenRows({ url }: Shop): Promise<unknown[]> {
  return withConnection(url, {}, async (connection) => [
    ...(await connection.query(
      "SELECT note, product_id, quantity FROM cart JOIN cart_item ON cart_id = cart.id ORDER BY cart.id, cart_item.id",
    )),
    ...(await connection.query("SELECT path, milliseconds, bounced FROM visit ORDER BY id")),
  ]);
}

/** Empties the tables that the write workloads fill, so that no contender meets larger ones. Gives their rows' number. */
export function clearWrites({ url }: Shop): Promise<number> {
  const written = ["cart_item", "cart", "visit"];
  return withConnection(url, {}, async (connection) => {
    const counts = written.map((table) => `(SELECT count(*) FROM ${table})`);
    const [found] = await connection.query(`SELECT ${counts.join(" + ")} AS n`);
    const deletes = written.map((table) => `DELETE FROM ${table}`).join(";");
    await connection.script(connection.dialect === "postgres" ? `TRUNCATE ${written.join(", ")}` : deletes);
    return Number(found?.n);
  });
}
