import { and, fn, from, or, recursive, update } from "querygate";
import { expect, test } from "vitest";
import { failureOf, onEachEngine } from "../language/each-engine.ts";
import { serve } from "../support/gateway.ts";

const script = `
  CREATE TABLE node (id SERIAL, kind integer, name text);
  INSERT INTO node VALUES (1, 1, 'a'), (2, 1, 'aa'), (3, 1, 'b'), (4, 1, 'c');`;

const repeat = (times: number, start, step) => Array.from({ length: times }).reduce(step, start);

onEachEngine({ script }, ({ db, tables: { node }, database }) => {
  const nodes = from(node);
  const walk = (maxDepth, on, select = (_, n) => ({ id: n.id, name: n.name })) =>
    recursive(
      nodes.select((n) => ({ id: n.id, name: n.name })),
      (previous) => from(previous).innerJoin(node, on).select(select),
      { maxDepth },
    );
  const looseJoins = (times) =>
    repeat(times, nodes, (query) => query.innerJoin(node, (...rows) => rows.at(-1).id.ne(rows.at(-2).id)));
  const looseCounts = (depth, outer) =>
    nodes.where((n) => and(n.id.ne(outer.id), depth === 1 || looseCounts(depth - 1, n).gt(0))).count();
  const doubled = (times) =>
    repeat(
      times,
      nodes.select((n) => ({ name: n.name })),
      (query) => from(query.limit(9)).select((n) => ({ name: fn.concat(n.name, n.name) })),
    );

  test.for([
    ["crossJoins", "a join on true", () => nodes.innerJoin(node, () => true)],
    ["crossJoins", "a join on its own columns", () => nodes.innerJoin(node, (_, b) => b.id.eq(b.id))],
    ["crossJoins", "a join on earlier columns", () => nodes.leftJoin(node, (a) => a.id.gt(0))],
    [
      "crossJoins",
      "such a join in a write's filter",
      () =>
        update(node)
          .set({ kind: 1 })
          .where(() => nodes.innerJoin(node, () => true).exists()),
    ],
    ["looseJoins", "a chain of inequalities", () => looseJoins(3)],
    [
      "looseJoins",
      "equalities that an or undoes",
      () => repeat(3, nodes, (query) => query.innerJoin(node, (...rows) => or(rows.at(-1).id.eq(rows[0].id), true))),
    ],
    ["looseJoins", "subqueries inside one another", () => nodes.select((n) => looseCounts(3, n))],
    [
      "looseJoins",
      "whole tables nested in one another",
      () => repeat(3, nodes, (inner) => nodes.select(() => ({ inner }))),
    ],
    ["recursionDepth", "a depth bound that is too high", () => walk(101, (p, n) => n.id.eq(p.id))],
    [
      "textGrowth",
      "a replacement that multiplies",
      () => nodes.select((n) => repeat(3, n.name, (text) => fn.replace(text, "a", "a".repeat(10)))),
    ],
    ["textGrowth", "text that doubles in each subquery", () => doubled(9)],
    [
      "textGrowth",
      "text that doubles in each round",
      () =>
        walk(
          12,
          (p, n) => n.id.eq(p.id),
          (p, n) => ({ id: n.id, name: fn.concat(p.name, p.name) }),
        ),
    ],
  ])("%s refuses %s before the database is called", async ([limit, , query]) => {
    const calls = database.calls;
    expect(await failureOf(db.run(query()))).toMatchObject({
      code: "limit_exceeded",
      message: expect.stringContaining(`limits.${limit}`),
    });
    expect(database.calls).toBe(calls);
  });

  test("work just within each limit runs", async () => {
    const single = nodes.where((n) => n.id.eq(1));
    expect(
      await db.batch([
        looseJoins(2).count(),
        nodes.innerJoin(single, () => true).count(),
        walk(100, (p, n) => n.id.eq(p.id)).count(),
        from(doubled(8))
          .select((n) => fn.length(n.name))
          .orderBy((n) => n.name)
          .first(),
      ]),
    ).toEqual([36, 4, 404, 256]);
  });

  test("a limit can be raised", async () => {
    const generous = (await serve(database, undefined, { limits: { crossJoins: 1 } })).client();
    expect(await generous.run(nodes.innerJoin(node, () => true).count())).toBe(16);
  });

  test("a recursion that fans out stops at the row limit, even when only counted", async () => {
    const fanning = walk(9, (p, n) => n.id.ne(p.id));
    expect(await failureOf(db.run(fanning.count()))).toMatchObject({
      code: "limit_exceeded",
      message: expect.stringContaining("limits.rows"),
    });
  });
});
