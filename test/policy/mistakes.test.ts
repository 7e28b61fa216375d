import { count, from } from "querygate";
import { definePolicy } from "querygate/worker";
import { expect, test } from "vitest";
import * as z from "zod";
import { tablesOf } from "../../sdk/from-catalog.ts";
import { openDatabase } from "../support/databases.ts";
import { schemaOf } from "../support/gateway.ts";

const database = await openDatabase(
  "libsql",
  `CREATE TABLE note (id INTEGER PRIMARY KEY, owner INTEGER, body TEXT, size INTEGER AS (length(body)));
   CREATE VIEW recent AS SELECT * FROM note;`,
);
const schema = await schemaOf(database).finally(() => database.close());
const claims = z.object({ id: z.number(), role: z.string() });
const note = (rules: object) => ({ tables: { note: { read: true, ...rules } } });

test.for([
  ["an unknown table", { tables: { notes: { read: true } } }, /tables\.notes.*Did you mean "note"/],
  ["an unknown function", { functions: { nothing: true } }, /functions\.nothing/],
  ["a misspelt section", { table: {} }, /"table"/],
  ["a misspelt rule", note({ column: { body: false } }), /tables\.note.*"column"/],
  ["a misspelt part of a rule", note({ update: { were: () => false } }), /tables\.note\.update.*"were"/],
  ["an unknown hidden column", note({ columns: { bdy: false } }), /tables\.note\.columns\.bdy/],
  ["an undefined mask", note({ columns: { body: undefined } }), /tables\.note\.columns\.body/],
  ["an undefined condition", note({ delete: { where: undefined } }), /tables\.note\.delete\.where/],
  ["a rule that is text", note({ read: "owner = 1" }), /tables\.note\.read/],
  ["a rule that returns nothing", note({ read: () => {} }), /tables\.note\.read/],
  ["an async rule", note({ read: async () => true }), /tables\.note\.read/],
  ["a rule that is not boolean", note({ read: (n) => n.owner }), /tables\.note\.read/],
  ["a rule that returns a query", note({ read: () => from(tablesOf(schema).note) }), /tables\.note\.read/],
  ["an unknown column in a rule", note({ delete: (n) => n.ownr.eq(1) }), /tables\.note\.delete/],
  ["a constant of the wrong type", note({ update: { check: (n) => n.owner.eq("me") } }), /tables\.note\.update\.check/],
  ["an aggregate in a rule", note({ read: () => count().gt(0) }), /tables\.note\.read/],
  ["an unknown claim", note({ read: (n, user) => n.owner.eq(user.idd) }), /tables\.note\.read.*"idd"/],
  ["an unknown writable column", note({ insert: { columns: ["bdy"] } }), /tables\.note\.insert\.columns/],
  ["a writable column that is generated", note({ insert: { columns: ["size"] } }), /insert\.columns.*generated/],
  [
    "a writable column that is hidden",
    note({ columns: { body: false }, update: { columns: ["body"] } }),
    /update\.columns.*hidden/,
  ],
  [
    "a column set by both sides",
    note({ insert: { columns: ["owner"], set: (user) => ({ owner: user.id }) } }),
    /insert\.columns.*owner/,
  ],
  [
    "an unknown column set by the server",
    note({ insert: { set: (user) => ({ ownr: user.id }) } }),
    /insert\.set.*"ownr"/,
  ],
  ["an update without a read", note({ read: false, update: true }), /tables\.note\.update/],
  ["a write to a view", { tables: { recent: { read: true, insert: true } } }, /tables\.recent\.insert/],
])("%s fails at start-up, naming the rule", ([, definition, message]) => {
  expect(() => definePolicy(schema, { claims, ...definition })).toThrow(message);
});
