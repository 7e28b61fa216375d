import { count, fn, from, sum } from "querygate";
import { expect, test } from "vitest";
import { failureOf, onEachEngine } from "./each-engine.ts";
import { library } from "./library.ts";

const column = (name: string | number, source = 0) => ({ op: "column", source, name });
const call = (name: string, ...args: unknown[]) => ({ op: "call", name, args });
const [id, title, published] = ["id", "title", "published"].map((name) => column(name));
const value = { op: "value", index: 0 };
const books = { from: { op: "table", name: "book" }, as: 0 };
const read = (clauses: object) => ({ op: "select", ...books, select: id, ...clauses });
const pair = { op: "tuple", items: [id, title] };
const write = { table: "book", as: 0 };

/** What is wrong, the step, its only value, the code, and where below `steps[0]` the error must point. */
const refusals: [string, object, unknown, string, string][] = [
  ["a filter that is not boolean", read({ where: id }), 0, "type_mismatch", "where"],
  [
    "text compared with a number",
    read({ where: call("and", call("isNull", id), call("eq", id, title)) }),
    0,
    "type_mismatch",
    "where.args[1]",
  ],
  ["a value of another type", read({ where: call("eq", id, value) }), "1", "type_mismatch", "where.args[1]"],
  ["an impossible date", read({ where: call("eq", published, value) }), "2023-02-30", "invalid_value", "where.args[1]"],
  [
    "a list with a stray item",
    read({ where: { op: "in", value: id, list: value } }),
    [1, "2"],
    "type_mismatch",
    "where.list",
  ],
  ["a list that is no list", read({ where: { op: "in", value: id, list: value } }), 1, "type_mismatch", "where.list"],
  ["arithmetic on text", read({ select: call("add", title, id) }), 0, "type_mismatch", "select"],
  ["the remainder of a decimal", read({ select: call("mod", column("price"), id) }), 0, "type_mismatch", "select"],
  ["the sum of text", read({ select: call("sum", title) }), 0, "type_mismatch", "select"],
  ["a text function on a number", read({ select: call("upper", id) }), 0, "type_mismatch", "select"],
  [
    "a date cast to a number",
    read({ select: { op: "cast", value: published, to: "integer" } }),
    0,
    "type_mismatch",
    "select",
  ],
  [
    "branches of two types",
    read({ select: { op: "case", branches: [{ when: call("and"), result: id }], otherwise: title } }),
    0,
    "type_mismatch",
    "select",
  ],
  [
    "a union of two types",
    read({
      from: {
        op: "union",
        queries: [
          { ...books, select: id },
          { ...books, select: title },
        ],
      },
      select: column(0),
    }),
    0,
    "type_mismatch",
    "from",
  ],
  [
    "a union of two widths",
    read({
      from: {
        op: "union",
        queries: [
          { ...books, select: id },
          { ...books, select: pair },
        ],
      },
      select: column(0),
    }),
    0,
    "type_mismatch",
    "from",
  ],
  [
    "a scalar subquery of two columns",
    read({ select: { op: "scalar", query: { ...books, select: pair } } }),
    0,
    "type_mismatch",
    "select",
  ],
  ["a missing argument", read({ where: call("eq", id) }), 0, "invalid_request", "where"],
  ["a missing unit", read({ select: call("dateTrunc", published) }), 0, "invalid_request", "select"],
  ["an unknown function", read({ select: call("pg_sleep", id) }), 0, "unknown_name", "select"],
  ["a function named like an object's own", read({ select: call("constructor", id) }), 0, "unknown_name", "select"],
  ["an unknown column", read({ select: column("__proto__") }), 0, "unknown_name", "select"],
  ["a source that is not in scope", read({ select: column("id", 7) }), 0, "invalid_request", "select"],
  [
    "a value that was not sent",
    read({ where: call("eq", id, { op: "value", index: 7 }) }),
    0,
    "invalid_request",
    "where.args[1]",
  ],
  ["a claim outside a rule", read({ where: { op: "claim" } }), 0, "invalid_request", "where"],
  [
    "the result of no earlier step",
    read({ select: { op: "result", step: 0, column: 0 } }),
    0,
    "invalid_request",
    "select",
  ],
  ["previous outside a recursion", read({ from: { op: "previous" } }), 0, "invalid_request", "from"],
  [
    "an aggregate in a filter",
    read({ where: call("gt", call("count"), value) }),
    0,
    "invalid_request",
    "where.args[0]",
  ],
  [
    "an aggregate of an aggregate",
    read({ select: call("max", call("count")) }),
    0,
    "invalid_request",
    "select.args[0]",
  ],
  [
    "a window in a filter",
    read({ where: call("gt", { ...call("rank"), over: {} }, value) }),
    0,
    "invalid_request",
    "where.args[0]",
  ],
  ["a window function without a window", read({ select: call("rank") }), 0, "invalid_request", "select"],
  [
    "a distinct window",
    read({ select: { ...call("count", id), distinct: true, over: {} } }),
    0,
    "unsupported",
    "select",
  ],
  [
    "a frame that ends before it starts",
    read({ select: { ...call("count"), over: { orderBy: [{ by: id }], frame: { unit: "rows", start: 1, end: -1 } } } }),
    0,
    "invalid_request",
    "select",
  ],
  [
    "a distinct query sorted by something else",
    read({ distinct: true, orderBy: [{ by: title }] }),
    0,
    "invalid_request",
    "orderBy",
  ],
  ["a pattern that is not a value", read({ where: call("like", title, title) }), 0, "invalid_request", "where"],
  ["a negative limit", read({ limit: value }), -1, "invalid_value", "limit"],
  ["a fractional offset", read({ offset: value }), 1.5, "invalid_value", "offset"],
  [
    "text assigned to a number",
    { op: "update", ...write, all: true, set: [["pages", title]] },
    0,
    "type_mismatch",
    "set",
  ],
  [
    "a column assigned twice",
    {
      op: "update",
      ...write,
      all: true,
      set: [
        ["pages", id],
        ["pages", id],
      ],
    },
    0,
    "invalid_request",
    "set",
  ],
  [
    "a cell of another type",
    { op: "insert", ...write, rows: { columns: ["authorId", "title"], values: value } },
    [[1, 2]],
    "type_mismatch",
    "rows",
  ],
  [
    "a row that is too short",
    { op: "insert", ...write, rows: { columns: ["authorId", "title"], values: value } },
    [[1]],
    "invalid_request",
    "rows",
  ],
  [
    "a conflict target that is no key",
    {
      op: "insert",
      ...write,
      rows: { columns: ["authorId", "title"], values: value },
      onConflict: { columns: ["title"] },
    },
    [[1, "x"]],
    "invalid_request",
    "onConflict",
  ],
];

onEachEngine({ script: library }, ({ db, post, database, tables: { book } }) => {
  test.for(refusals)("%s is refused with its path, and no database call", async ([, step, given, code, path]) => {
    const calls = database.calls;
    const response = await post({ version: 1, steps: [step], values: [given] });
    expect(await response.json()).toMatchObject({ error: { code, path: expect.stringContaining(`steps[0].${path}`) } });
    expect([response.status, database.calls]).toEqual([400, calls]);
  });

  const byAuthor = from(book).groupBy((b) => b.authorId);
  test.for([
    ["the selection", () => byAuthor.select((b) => b.title)],
    ["an expression", () => byAuthor.select((b) => fn.upper(b.title))],
    ["a query with no keys", () => from(book).select((b) => [b.title, count()])],
    ["having", () => byAuthor.having((b) => b.title.eq("x")).select(() => count())],
    ["the order", () => byAuthor.orderBy((b) => b.title).select(() => count())],
    ["a window", () => byAuthor.select((b) => sum(b.pages).over({ orderBy: [b.title] }))],
    [
      "a subquery",
      () =>
        byAuthor.select((b) =>
          from(book)
            .where((other) => other.title.eq(b.title))
            .count(),
        ),
    ],
    [
      "a key's operand",
      () =>
        from(book)
          .groupBy((b) => fn.upper(b.title))
          .select((b) => b.title),
    ],
  ])("an ungrouped column in %s is refused, though SQLite would run it", async ([, query]) => {
    const calls = database.calls;
    expect(await failureOf(db.run(query()))).toMatchObject({
      code: "invalid_request",
      message: expect.stringMatching(/group/i),
    });
    expect(database.calls).toBe(calls);
  });
});
