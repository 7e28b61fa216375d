/** The README's steps for a new project, word for word. `check-package.ts` runs them. */
export const steps = {
  start: "npm init --yes && npm pkg set type=module",
  install: 'npm install "$QUERYGATE"',
  installWrangler: "npm install --save-dev wrangler@4",
  init: "npx querygate init --url file:shop.db --yes",
  rule: "product: { read: true },",
  generate: "npx querygate generate",
  dev: "npx querygate dev",
  source: `import { from } from "querygate";
import { connect, tables } from "./db/client.ts";

const db = connect({ url: "http://127.0.0.1:8787" });
const inStock = from(tables.product)
  .where((p) => p.stock.gt(0))
  .select((p) => ({ name: p.name, stock: p.stock }));
console.log(await db.run(inStock));
`,
  query: "node query.ts",
} as const;
