// A schema.ts in the form that the generator writes. It borrows the types of client.ts and cuts the catalog short.
import * as q from "querygate";
import type { Functions, Queries, Tables } from "./client.ts";

export const schema: q.Schema<{ tables: Tables; functions: Functions; queries: Queries }> = {
  format: 1,
  dialect: "postgres",
  tables: {
    team: {
      name: "team",
      schema: "public",
      kind: "table",
      columns: { id: { name: "id", type: { kind: "integer" } }, name: { name: "name", type: { kind: "text" } } },
      keys: [{ columns: ["id"], primary: true }],
      relations: {},
    },
  },
  functions: {},
  queries: {},
};

export const tables = /* @__PURE__ */ q.tablesOf(schema);
export const functions = /* @__PURE__ */ q.functionsOf(schema);
export const queries = /* @__PURE__ */ q.queriesOf(schema);
