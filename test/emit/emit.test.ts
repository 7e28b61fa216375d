import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { from, toRequest } from "querygate";
import { definePolicy } from "querygate/worker";
import { afterAll, describe, expect, test } from "vitest";
import { emitClient } from "../../cli/generate/emit/client.ts";
import { emitSchema } from "../../cli/generate/emit/schema.ts";
import { emitTypes } from "../../cli/generate/emit/types.ts";
import { openApiDocument } from "../../worker/openapi/document.ts";
import { awkwardCatalog, awkwardNames, awkwardPolicy } from "./awkward-catalog.ts";
import { createProject, repository } from "./project.ts";

const document = openApiDocument(definePolicy(awkwardCatalog, awkwardPolicy).exposed);
const fetched = () => JSON.parse(JSON.stringify(document));
const files = {
  "schema.ts": emitSchema(awkwardCatalog),
  "types.ts": emitTypes(awkwardCatalog),
  "client.ts": await emitClient(document),
  "usage.ts": readFileSync(join(import.meta.dirname, "usage.ts.txt"), "utf8"),
};
const project = createProject(files);
afterAll(() => project[Symbol.dispose]());

describe("code generated from awkward names", () => {
  test.for(["typescript", "typescript7"])("compiles to the expected types under %s", (compiler) => {
    const tsc = join(repository, "node_modules", compiler, "bin/tsc");
    const { stdout, status } = spawnSync(process.execPath, [tsc, "-p", project.folder], { encoding: "utf8" });
    expect(stdout).toBe("");
    expect(status).toBe(0);
  });

  test("holds exactly the catalog, and runs nothing from its comments", async () => {
    const { schema } = await import(join(project.folder, "schema.ts"));
    expect(JSON.stringify(schema)).toBe(JSON.stringify(awkwardCatalog));
    expect(globalThis).not.toHaveProperty("injected");
  });

  test("builds a table once, so that its parts keep their identity", async () => {
    const { schema } = await import(join(project.folder, "schema.ts"));
    expect(schema.tables.member.columns).toBe(schema.tables.member.columns);
  });

  test("sends each name as it is", async () => {
    const { tables } = await import(join(project.folder, "client.ts"));
    for (const name of awkwardNames) {
      expect(toRequest(from(tables[name])).steps[0].from).toEqual({ op: "table", name });
      expect(toRequest(from(tables.odd).select((row) => row[name])).steps[0].select).toMatchObject({ name });
    }
    expect(toRequest(from(tables.sales.order)).steps[0].from.name).toBe("sales.order");
  });

  test("shows comments as doc comments, and no character that reorders text", () => {
    expect(files["client.ts"]).toContain("/** Someone in a team. */\nexport interface Member {");
    expect(files["client.ts"]).toContain("  /** Where we write to. */\n  email: string | null;");
    expect(files["schema.ts"]).not.toMatch(/[\u202e\u2028\r]/);
  });
});

test("the client reveals nothing private", () => {
  expect(files["schema.ts"]).toContain("SECRET");
  expect(files["client.ts"]).not.toContain("SECRET");
});

test("types do not depend on the order in which the database lists its tables", () => {
  const tables = Object.fromEntries(Object.entries(awkwardCatalog.tables).reverse());
  expect(emitTypes({ ...awkwardCatalog, tables })).toBe(files["types.ts"]);
});

test("the types-only output imports nothing", () => {
  expect(files["types.ts"]).not.toMatch(/^import|\bq\./m);
});

describe("a fetched document", () => {
  const withEmail = (change) => {
    const copy = fetched();
    Object.assign(copy.components.schemas["tables.member.row"].properties.email, change);
    return copy;
  };

  test("gives the same client", async () => {
    expect(await emitClient(fetched())).toBe(files["client.ts"]);
  });

  test("is the source of the row types", async () => {
    expect(await emitClient(withEmail({ type: "boolean" }))).toContain("  email: boolean;");
  });

  test.for([
    "string } alert(1); interface X { a: 1",
    "string; alert(1)",
    "string\nalert(1)",
    "{ [alert(1)]: string }",
    "{ get a() { alert(1) } }",
    "(a = alert(1)) => void",
    "string /*",
    "{ a: string",
    "`${",
  ])("cannot pass off %j as a type", async (source) => {
    await expect(emitClient(withEmail({ "x-typescript": source }))).rejects.toThrow("is not a TypeScript type");
  });

  test("cannot leave a comment open in a type", async () => {
    expect(await emitClient(withEmail({ "x-typescript": "URL // alert(1)" }))).toContain("  email: URL | null;");
  });

  test("cannot slip code in through keys that the generator does not use", async () => {
    const extras = { $ref: "#/alert(1)", "x-decoded": "alert(1)", const: "alert(1)", title: "*/ alert(1)" };
    expect(await emitClient(withEmail(extras))).toBe(files["client.ts"]);
  });

  test.for([
    ["has no extension", (copy) => delete copy["x-querygate"], "x-querygate"],
    ["has a newer format", (copy) => Object.assign(copy["x-querygate"], { format: 2 }), "Another version"],
    ["has code for a dialect", (copy) => Object.assign(copy["x-querygate"], { dialect: '">;alert(1)//' }), "dialect"],
    [
      "refers outside itself",
      (copy) => Object.assign(copy["x-querygate"].tables.team.row, { $ref: "a.json" }),
      "team.row",
    ],
    ["lacks a shape", (copy) => delete copy.components.schemas["tables.team.row"], "team.row"],
    ["lacks a relation's target", (copy) => delete copy["x-querygate"].tables.team, '"team"'],
  ])("is refused with the cause when it %s", async ([, change, cause]) => {
    const copy = fetched();
    change(copy);
    await expect(emitClient(copy)).rejects.toMatchObject({ name: "CliError", message: expect.stringContaining(cause) });
  });

  test("is refused when it is nested without end", async () => {
    const items = Array.from({ length: 20_000 }).reduce((inner) => ({ type: "array", items: inner }), undefined);
    await expect(emitClient(withEmail({ type: "array", items }))).rejects.toThrow("nested too deeply");
  });
});
