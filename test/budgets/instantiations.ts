/** The compiler's work for the same 100 queries on 500 tables, in Querygate and in Kysely. */
import { join } from "node:path";
import ts from "typescript";
import type { Catalog, Column } from "../../schema/catalog.ts";
import { createProject } from "../emit/project.ts";
import { largeCatalog, openClient, tableKey } from "./large-schema.ts";

interface Sample {
  /** Both must give exactly this, so that neither is quick by inferring less. */
  readonly result: string;
  readonly querygate: string;
  readonly kysely: string;
}

/** Five kinds of query on table `t`, whose parent is `p`. */
function samples(t: string, p: string): Sample[] {
  return [
    {
      result: "{ id: number; name: string }[]",
      querygate: `from(tables.${t}).where((t) => t.amount.gt(5)).orderBy((t) => [t.name.asc()])
        .select((t) => ({ id: t.id, name: t.name })).limit(10)`,
      kysely: `selectFrom("${t}").where("amount", ">", 5).orderBy("name", "asc").select(["id", "name"]).limit(10)`,
    },
    {
      result: "{ id: number; parent: string | null }[]",
      querygate: `from(tables.${t}).leftJoin(tables.${p}, (t, p) => p.id.eq(t.parentId)).where((t) => t.name.eq("a"))
        .select((t, p) => ({ id: t.id, parent: p.name }))`,
      kysely: `selectFrom("${t}").leftJoin("${p}", "${p}.id", "${t}.parentId").where("${t}.name", "=", "a")
        .select(["${t}.id", "${p}.name as parent"])`,
    },
    {
      result: "{ ownerId: number; rows: number }[]",
      querygate: `from(tables.${t}).groupBy((t) => [t.ownerId]).select((t) => ({ ownerId: t.ownerId, rows: count() }))`,
      kysely: `selectFrom("${t}").groupBy("ownerId").select((eb) => ["ownerId", eb.fn.countAll<number>().as("rows")])`,
    },
    {
      result: "{ name: string; children: { id: number }[] }[]",
      querygate: `from(tables.${p}).select((p) => ({ name: p.name, children: p.children().select((t) => ({ id: t.id })) }))`,
      kysely: `selectFrom("${p}").select((eb) => ["name",
        jsonArrayFrom(eb.selectFrom("${t}").whereRef("${t}.parentId", "=", "${p}.id").select("${t}.id")).as("children")])`,
    },
    {
      result: "{ id: number }[]",
      querygate: `insert(tables.${t}).values({ parentId: 1, ownerId: 2, name: "a" }).returning((t) => ({ id: t.id }))`,
      kysely: `insertInto("${t}").values({ parentId: 1, ownerId: 2, name: "a" }).returning("id")`,
    },
  ];
}

/** As kysely-codegen would write it. */
function kyselySchema({ tables }: Catalog): string {
  const typeOf = ({ type, serial, nullable }: Column): string => {
    const plain = type.kind === "integer" ? "number" : type.kind === "boolean" ? "boolean" : "string";
    return serial ? `Generated<${plain}>` : nullable ? `${plain} | null` : plain;
  };
  const rows = Object.entries(tables).map(([key, { columns }]) => {
    const fields = Object.entries(columns).map(([name, column]) => `${name}: ${typeOf(column)}`);
    return `export interface ${key} { ${fields.join("; ")} }`;
  });
  const database = Object.keys(tables).map((key) => `${key}: ${key}`);
  return `import type { Generated } from "kysely";\n${rows.join("\n")}\nexport interface DB { ${database.join("; ")} }`;
}

/** Checks the schema and the queries, and neither library's own code. */
function countIn(files: Record<string, string>): number {
  using project = createProject(files);
  const { config } = ts.readConfigFile(join(project.folder, "tsconfig.json"), ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, project.folder);
  const program = ts.createProgram(fileNames, options);
  const [problem] = fileNames.flatMap((file) => program.getSemanticDiagnostics(program.getSourceFile(file)));
  if (problem) throw new Error(ts.flattenDiagnosticMessageText(problem.messageText, "\n"));
  return program.getInstantiationCount();
}

export async function instantiations(): Promise<{ querygate: number; kysely: number }> {
  const catalog = largeCatalog(500);
  // Each query has tables of its own, so that none gains from the compiler's cache.
  const queries = Array.from({ length: 100 }, (_, i) => samples(tableKey(5 * i + 1), tableKey(5 * i))[i % 5] as Sample);
  const checked = (run: (sample: Sample) => string): string =>
    queries
      .map((sample, i) => `const rows${i} = await ${run(sample)};\nconst expected${i}: ${sample.result} = rows${i};`)
      .concat(queries.map((_, i) => `expected${i} satisfies typeof rows${i};`))
      .join("\n");
  return {
    querygate: countIn({
      "client.ts": await openClient(catalog),
      "queries.ts": `import { count, from, insert } from "querygate";
        import { connect, tables } from "./client.ts";
        const db = connect({ url: "" });
        ${checked((sample) => `db.run(${sample.querygate})`)}`,
    }),
    kysely: countIn({
      "schema.ts": kyselySchema(catalog),
      "queries.ts": `import type { Kysely } from "kysely";
        import { jsonArrayFrom } from "kysely/helpers/postgres";
        import type { DB } from "./schema.ts";
        declare const db: Kysely<DB>;
        ${checked((sample) => `db.${sample.kysely}.execute()`)}`,
    }),
  };
}
