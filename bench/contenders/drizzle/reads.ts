/** The reads, which Drizzle spells alike for both dialects. Each is prepared once, so no request builds SQL. */
import { and, count, desc, eq, max, relations, sql, sum } from "drizzle-orm";
import { pageSize, type Queries } from "../endpoints.ts";

// biome-ignore lint/suspicious/noExplicitAny: Drizzle's types differ by dialect, though these calls do not
type Either = any;

export function withRelations<Tables extends Record<string, Either>>(tables: Tables): Tables {
  const { supplier, product } = tables;
  return {
    ...tables,
    supplierRelations: relations(supplier, ({ many }) => ({ products: many(product) })),
    productRelations: relations(product, ({ one }) => ({
      supplier: one(supplier, { fields: [product.supplierId], references: [supplier.id] }),
    })),
  };
}

export function reads(db: Either, { supplier, product, invoice }: Either): Omit<Queries, "addCart" | "addVisits"> {
  const { id, name, category, color, price, stock, active, createdAt } = product;
  const products = (): Either =>
    db.select({ id, name, category, color, price, stock, active, createdAt }).from(product);
  const inWarehouse = eq(product.warehouse, sql.placeholder("warehouse"));

  const byKey = products()
    .where(eq(id, sql.placeholder("id")))
    .prepare();
  const byWarehouse = products().where(inWarehouse).orderBy(id).limit(1000).prepare();
  const suppliers = db.query.supplier
    .findMany({
      columns: { id: true, name: true },
      with: { products: { columns: { id: true, name: true, price: true }, orderBy: id } },
      where: eq(supplier.region, sql.placeholder("region")),
      orderBy: supplier.id,
      limit: 25,
    })
    .prepare();
  const report = db
    .select({ category, products: count(), stock: sum(stock).mapWith(Number), dearest: max(price) })
    .from(product)
    .where(inWarehouse)
    .groupBy(category)
    .orderBy(category)
    .prepare();
  const invoices = db
    .select({ id: invoice.id, total: invoice.total, issuedAt: invoice.issuedAt })
    .from(invoice)
    .where(and(eq(invoice.customerId, sql.placeholder("customerId")), eq(invoice.status, sql.placeholder("status"))))
    .orderBy(desc(invoice.id))
    .limit(pageSize + 1)
    .prepare();

  return {
    product: async (id) => (await byKey.execute({ id }))[0],
    products: (warehouse) => byWarehouse.execute({ warehouse }),
    suppliers: (region) => suppliers.execute({ region }),
    stock: (warehouse) => report.execute({ warehouse }),
    invoices: (customerId, status) => invoices.execute({ customerId, status }),
  };
}
