/** What an app and a worker weigh once they are bundled, minified and gzipped. */
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { emitSchema } from "../../cli/generate/emit/schema.ts";
import { createProject } from "../emit/project.ts";
import { bundleWorker, driverSource } from "../support/workerd.ts";
import { columnsPerTable, largeCatalog, openClient, tableKey } from "./large-schema.ts";

export const drivers = ["libsql", "neon", "d1", "postgres"] as const;
type DriverName = (typeof drivers)[number];

export const gzippedBytes = (code: string): number => gzipSync(code, { level: 9 }).length;

async function bundle(files: Record<string, string> & { "main.ts": string }): Promise<string> {
  using project = createProject(files);
  return await bundleWorker(join(project.folder, "main.ts"), { minify: true });
}

const app = `
import { from, insert } from "querygate";
import { connect, tables } from "./client.ts";

const db = connect({ url: "https://api.example.com", token: () => localStorage.token });
const query = from(tables.table1)
  .leftJoin(tables.table0, (child, parent) => parent.id.eq(child.parentId))
  .where((child) => child.amount.gt(10))
  .select((child, parent) => ({ name: child.name, parent: parent.name }));
console.log(await db.run(query));
await db.run(insert(tables.table0).values({ parentId: 1, ownerId: 1, name: "new" }));
`;

/** An app with a client, a join, a filter and an insert: its size without any table, and what each column adds. */
export async function appSize(): Promise<{ bytes: number; bytesPerColumn: number }> {
  const sizeWith = async (tables: number): Promise<number> =>
    gzippedBytes(await bundle({ "main.ts": app, "client.ts": await openClient(largeCatalog(tables)) }));
  const bytes = await sizeWith(0);
  return { bytes, bytesPerColumn: ((await sizeWith(500)) - bytes) / (500 * columnsPerTable) };
}

/** A worker with JWT, claims checked by `zod`, CORS, and a read and an insert rule on each of `exposed` tables. */
export function workerBundle(driver: DriverName, { tables = 2, exposed = 2, zod = "zod/mini" } = {}): Promise<string> {
  const rule = "{ read: (row, user) => row.ownerId.eq(user.id), insert: { set: (user) => ({ ownerId: user.id }) } }";
  const rules = Array.from({ length: exposed }, (_, index) => `${tableKey(index)}: ${rule}`);
  const worker = `
import { createGateway, definePolicy, jwt } from "querygate/worker";
import * as z from "${zod}";
import { schema } from "./schema.ts";
${driverSource({ name: driver })}

export default createGateway({
  policy: definePolicy(schema, { claims: z.object({ id: z.number() }), tables: { ${rules.join(",\n")} } }),
  database,
  auth: (env) => jwt({ secret: env.JWT_SECRET }),
  cors: { origin: "https://app.example.com" },
});
`;
  return bundle({ "main.ts": worker, "schema.ts": emitSchema(largeCatalog(tables)) });
}
