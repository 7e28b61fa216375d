import * as z from "zod/mini";
import type { Catalog } from "../../../schema/catalog.ts";
import type { Driver } from "../../../worker/drivers/driver.ts";
import { createGateway, definePolicy, type Gateway, jwt } from "../../../worker/index.ts";
import { secret } from "../../shop/tokens.ts";

/** Default limits, and no table opts in to caching: every request reaches the database. */
export function shopGateway(catalog: Catalog, database: () => Driver): Gateway {
  const policy = definePolicy(catalog, {
    claims: z.object({ customerId: z.number() }),
    tables: {
      supplier: { read: true },
      product: { read: true, update: { columns: ["stock"] } },
      invoice: { read: (invoice, user) => invoice.customerId.eq(user.customerId) },
      cart: { read: true, insert: true },
      cartItem: { insert: true },
      visit: { insert: true },
    },
  });
  return createGateway({ policy, database, auth: () => jwt({ secret }) });
}
