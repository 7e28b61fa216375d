import type { Catalog } from "../../../schema/catalog.ts";
import { tablesOf } from "../../../sdk/from-catalog.ts";
import { count, createClient, from, insert, max, sum } from "../../../sdk/index.ts";
import type { Connect } from "../../shop/workloads.ts";
import { pageSize } from "../endpoints.ts";

export function connectTo(catalog: Catalog): Connect {
  const { supplier, product, invoice, cart, cartItem, visit } = tablesOf(catalog);
  const products = from(product).select(({ id, name, category, color, price, stock, active, createdAt }) => ({
    id,
    name,
    category,
    color,
    price,
    stock,
    active,
    createdAt,
  }));

  return (url, send) => {
    const db = createClient({ url, fetch: send });
    return {
      key: ({ id }) => db.run(products.where((p) => p.id.eq(id)).one()),
      flat: ({ warehouse }) =>
        db.run(
          products
            .where((p) => p.warehouse.eq(warehouse))
            .orderBy((p) => p.id)
            .limit(1000),
        ),
      nested: ({ region }) =>
        db.run(
          from(supplier)
            .where((s) => s.region.eq(region))
            .orderBy((s) => s.id)
            .select((s) => ({
              id: s.id,
              name: s.name,
              products: s
                .products()
                .orderBy((p) => p.id)
                .select(({ id, name, price }) => ({ id, name, price })),
            }))
            .limit(25),
        ),
      report: ({ warehouse }) =>
        db.run(
          from(product)
            .where((p) => p.warehouse.eq(warehouse))
            .groupBy((p) => p.category)
            .orderBy((p) => p.category)
            .select((p) => ({ category: p.category, products: count(), stock: sum(p.stock), dearest: max(p.price) })),
        ),
      async page({ status, token }) {
        const { rows, next } = await createClient({ url, fetch: send, token }).run(
          from(invoice)
            .where((i) => i.status.eq(status))
            .orderBy((i) => i.id.desc())
            .select(({ id, total, issuedAt }) => ({ id, total, issuedAt }))
            .page({ size: pageSize }),
        );
        return { rows, more: next !== null };
      },
      async transaction({ note, items }) {
        const { id } = await db.transaction((tx) => {
          const created = tx.add(
            insert(cart)
              .values({ note })
              .returning((c) => ({ id: c.id }))
              .one(),
          );
          tx.add(insert(cartItem).values(items.map((item) => ({ ...item, cartId: created.id }))));
          return created;
        });
        return id > 0;
      },
      bulk: async ({ visits }) => (await db.run(insert(visit).values(visits))).count,
    };
  };
}
