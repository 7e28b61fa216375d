/** The worked example of docs/config.md, on PGlite, since the embedded Postgres has no pgvector. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { loadConfig } from "../../cli/config/load.ts";
import type { Connection, Session } from "../../cli/database/connection.ts";
import { emitSchema } from "../../cli/generate/emit/schema.ts";
import { readCatalog } from "../../cli/generate/read-catalog.ts";
import { openPostgres } from "../../mock/database/postgres.ts";
import { createClient, from, insert } from "../../sdk/index.ts";
import { createGateway, definePolicy } from "../../worker/index.ts";
import { createProject, repository } from "./project.ts";

test("vectors are lists of numbers, and rows can be ordered by distance", async () => {
  const section = readFileSync(join(repository, "docs/config.md"), "utf8").split("### pgvector")[1] ?? "";
  const [sql = "", toml = ""] = ["sql", "toml"].map(
    (language) => section.split(`\`\`\`${language}\n`)[1]?.split("```")[0],
  );
  const database = await openPostgres([sql]);
  onTestFinished(database.close);
  await database.script(sql);

  const session = {
    dialect: "postgres",
    script: async () => {},
    query: (text, params = []) => database.query(text, params as never),
  } as Session;
  const connection = { ...session, transaction: (work) => work(session) } as Connection;
  const project = createProject({ "querygate.toml": toml });
  const { catalog } = await readCatalog(connection, await loadConfig({ config: project.path("querygate.toml") }));
  expect(catalog.tables.note?.columns.embedding?.type).toEqual({
    kind: "other",
    native: "vector",
    as: "json",
    typescript: "number[]",
  });

  project.write({ "schema.ts": emitSchema(catalog) });
  const { schema, tables, functions } = await project.load("schema.ts");
  const policy = definePolicy(schema, {
    tables: { note: { read: true, insert: true } },
    functions: { distance: true },
  });
  const gateway = createGateway({ policy, database: () => database.driver });
  const db = createClient({ url: "http://127.0.0.1", fetch: async (url, init) => gateway.request(url, init) });
  const notes = [
    { id: 1, embedding: [9, 9, 9] },
    { id: 2, embedding: [1, 0, 0.5] },
    { id: 3, embedding: [0, 2, 0] },
  ];
  await db.run(insert(tables.note).values(notes));
  const nearest = from(tables.note)
    .orderBy((n) => functions.distance({ a: n.embedding, b: [0, 1, 0] }).asc())
    .limit(2);
  expect(await db.run(nearest)).toEqual([notes[2], notes[1]]);
});
