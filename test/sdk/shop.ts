import type { DialectName } from "../../schema/catalog.ts";

/** A small schema with the same tables in both dialects. */
export function shopScript(dialect: DialectName): string {
  const id = dialect === "postgres" ? "serial PRIMARY KEY" : "INTEGER PRIMARY KEY";
  return `
    CREATE TABLE customer (
      id ${id},
      email text NOT NULL UNIQUE,
      name text NOT NULL,
      plan text NOT NULL DEFAULT 'free',
      note text,
      referrer_id integer REFERENCES customer (id),
      version integer NOT NULL DEFAULT 1
    );
    CREATE TABLE product (sku text NOT NULL PRIMARY KEY, name text NOT NULL, price numeric(8, 2) NOT NULL, stock integer NOT NULL DEFAULT 0);
    CREATE TABLE invoice (id ${id}, customer_id integer NOT NULL REFERENCES customer (id), issued_at timestamp);
    CREATE TABLE invoice_line (
      invoice_id integer NOT NULL REFERENCES invoice (id) ON DELETE CASCADE,
      sku text NOT NULL REFERENCES product (sku),
      quantity integer NOT NULL CHECK (quantity > 0),
      PRIMARY KEY (invoice_id, sku)
    );
    CREATE VIEW stocked AS SELECT sku FROM product WHERE stock > 0;
    INSERT INTO customer (email, name, referrer_id) VALUES ('one@example.com', 'One', NULL), ('two@example.com', 'Two', 1), ('three@example.com', 'Three', 2);
    INSERT INTO product VALUES ('ink', 'Ink', 4.50, 10), ('nib', 'Nib', 1.25, 0), ('pad', 'Pad', 3.00, 5);
    INSERT INTO invoice (customer_id) VALUES (1), (1), (2);
    INSERT INTO invoice_line VALUES (1, 'ink', 2), (1, 'nib', 1), (2, 'pad', 3), (3, 'ink', 1);
  `;
}
