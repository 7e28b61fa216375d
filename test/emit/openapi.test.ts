import { createConfig, lintFromString } from "@redocly/openapi-core";
import { Ajv2020 } from "ajv/dist/2020.js";
import openapiTS, { astToString } from "openapi-typescript";
import { count, from, insert, toRequest } from "querygate";
import { definePolicy } from "querygate/worker";
import { afterAll, describe, expect, test } from "vitest";
import { openApiDocument } from "../../worker/openapi/document.ts";
import { engines, openDatabase } from "../support/databases.ts";
import { serve } from "../support/gateway.ts";
import { awkwardCatalog, awkwardPolicy } from "./awkward-catalog.ts";

describe("the document of an awkward catalog", () => {
  const text = JSON.stringify(openApiDocument(definePolicy(awkwardCatalog, awkwardPolicy).exposed));

  test("is valid OpenAPI 3.1", async () => {
    const rules = { struct: "error", "no-unresolved-refs": "error", "spec-components-invalid-map-name": "error" };
    // The validator takes a property of this name for the one that its own tables inherit.
    const source = text.replaceAll('"constructor"', '"renamed"');
    const problems = await lintFromString({ source, config: await createConfig({ rules }) });
    expect(problems.map(({ message, location }) => [message, location[0].pointer])).toEqual([]);
  });

  test("holds no database name, default, SQL, constraint name or hidden thing", () => {
    expect(text).toContain("tables.member.row");
    expect(text.match(/.{0,40}SECRET.{0,40}/g)).toBeNull();
  });

  test("says which tables may be cached", () => {
    const tables = Object.entries(JSON.parse(text)["x-querygate"].tables);
    expect(tables.filter(([, { info }]) => info.cached).map(([name]) => name)).toEqual(["team"]);
  });

  test("gives other generators a named type for each part of a query", async () => {
    const types = astToString(await openapiTS(JSON.parse(text)));
    expect(types).toContain('where?: components["schemas"]["Expression"]');
    expect(types).toContain("SelectStep: {");
  });
});

describe("the document that a gateway serves", async () => {
  const database = await openDatabase(
    engines.find(({ name }) => name === "libsql"),
    `CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT NOT NULL, views BIGINT, picture BLOB, extra JSON,
       price DECIMAL(6, 2), done BOOLEAN, parent_id INTEGER REFERENCES note)`,
  );
  afterAll(() => database.close());
  const { gateway, tables, post } = await serve(database);
  const document = await (await gateway.request("/v1/openapi.json")).json();
  const ajv = new Ajv2020({ strict: false, validateFormats: false }).addSchema(document, "api");
  const mistakes = (name, data) => (ajv.validate(`api#/components/schemas/${name}`, data) ? [] : ajv.errors);

  const note = { body: "a", views: 2n ** 60n, picture: Uint8Array.of(1), extra: { a: 1 }, price: "1.50", done: true };
  const write = toRequest(insert(tables.note).values(note).returning().one());
  const read = toRequest(
    from(tables.note)
      .leftJoin(tables.note, (child, parent) => parent.id.eq(child.parentId))
      .groupBy((child) => [child.body])
      .select((child) => ({ pair: [child.body, count()], all: from(tables.note) })),
  );

  test("describes real requests, responses and errors", async () => {
    for (const request of [write, read]) {
      expect(mistakes("Request", JSON.parse(JSON.stringify(request)))).toEqual([]);
      expect(mistakes("Response", await (await post(request)).json())).toEqual([]);
    }
    const wrong = { ...read, steps: [{ ...read.steps[0], where: { op: "sql" } }] };
    const refusal = await post(wrong);
    expect(mistakes("Request", wrong)).not.toEqual([]);
    expect(mistakes("Failure", await refusal.json())).toEqual([]);
    expect(document.paths["/v1/query"].post.responses[refusal.status].description).toContain("invalid_request");
  });

  test("describes the cells of a row as they travel, in and out", async () => {
    const { columns, values } = write.steps[0].rows;
    const byName = (names, cells) => Object.fromEntries(names.map((name, i) => [name, cells[i]]));
    expect(mistakes("tables.note.insert", byName(columns, write.values[values.index][0]))).toEqual([]);
    expect(mistakes("tables.note.insert", { done: true })).not.toEqual([]);

    const [{ shape, value }] = (await (await post(write)).json()).results;
    const names = shape.object.map(([name]) => name);
    expect(mistakes("tables.note.row", byName(names, value))).toEqual([]);
  });

  test("lists routes that the gateway answers", async () => {
    expect(Object.keys(document.paths)).toEqual(["/v1/query", "/v1/openapi.json", "/health"]);
    for (const path of Object.keys(document.paths)) {
      const response = await gateway.request(`${path}?q=${encodeURIComponent(JSON.stringify(read))}`);
      expect(response.status).toBe(200);
    }
  });
});
