import { readFileSync } from "node:fs";
import * as sdk from "querygate";
import {
  and,
  changes,
  fn,
  from,
  insert,
  jsonNull,
  listChanges,
  or,
  remove,
  toRequest,
  transaction,
  update,
} from "querygate";
import { describe, expect, test } from "vitest";
import { requestSchema } from "../../schema/request.ts";
import type { Untyped } from "../support/gateway.ts";
import { functions, queries, tables } from "./generated/client.ts";

const { team, member } = tables;
const shapeOf = (runnable) => JSON.stringify(toRequest(runnable).steps);

describe("a request's shape", () => {
  test("is the same whatever the values are, equal or not, and however long the lists", () => {
    const search = (a, b, ids, after) =>
      from(member)
        .where((m) => and(m.id.gt(a), m.teamId.lt(b), m.id.in(ids)))
        .page({ size: a, after });
    expect(shapeOf(search(1, 1, [], undefined))).toBe(shapeOf(search(2, 3, [1, 2, 3], "cursor")));
  });

  test("is the same whatever the number of rows, and the order of their keys", () => {
    const row = () => ({ teamId: 1, name: "a", joinedAt: fn.now() });
    const many = insert(member).values([row(), { joinedAt: fn.now(), name: "b", teamId: 2, email: undefined }, row()]);
    expect(shapeOf(many)).toBe(shapeOf(insert(member).values(row())));
  });

  test("is the same whatever the order of the clauses", () => {
    const [filter, order] = [(t) => t.id.gt(1), (t) => t.id.add(2)];
    expect(toRequest(from(team).where(filter).orderBy(order))).toEqual(
      toRequest(from(team).orderBy(order).where(filter)),
    );
  });

  test("numbers sources from zero in each step", () => {
    const { steps } = toRequest(transaction((tx) => [tx.add(from(team)), tx.add(from(member))]));
    expect(steps.map((step) => step.as)).toEqual([0, 0]);
  });

  test("keeps chains of where, and, or and union flat", () => {
    const ids = Array.from({ length: 200 }, (_, index) => index);
    const filtered = ids.reduce((query, id) => query.where((t) => t.id.ne(id).and(t.name.ne("a"))), from(team));
    const either = from(team).where((t) => ids.reduce((so, id) => or(so, t.id.eq(id)), or()));
    const combined = ids.reduce((query) => query.union(from(team)), from(team));
    expect(toRequest(filtered).steps[0].where.args).toHaveLength(400);
    expect(toRequest(either).steps[0].where.args).toHaveLength(200);
    expect(toRequest(combined).steps[0].from.queries).toHaveLength(201);
  });
});

test("a query is not changed by building on it, nor by later changes to its values", () => {
  const [ids, joinedAt, selection] = [[1], new Date(0), {}];
  const query = from(member)
    .where((m) => and(m.id.in(ids), m.joinedAt.gt(joinedAt)))
    .select((m) => Object.assign(selection, { id: m.id }));
  const before = toRequest(query);
  query.where((m) => m.active).limit(1);
  ids.push(2);
  joinedAt.setTime(5);
  selection.id = 7;
  expect(toRequest(query)).toEqual(before);
  expect(before.values).toEqual([[1], "1970-01-01T00:00:00.000Z"]);
});

test("if skips undefined, null and false, and not zero or empty text", () => {
  const applied = (condition) => "where" in toRequest(from(team).if(condition, (q) => q.where(() => true))).steps[0];
  expect([undefined, null, false, 0, "", true].map(applied)).toEqual([false, false, false, true, true, true]);
});

test("every built-in of the query format has a wrapper that sends it", () => {
  const source = readFileSync(new URL("../../schema/builtins.ts", import.meta.url), "utf8");
  const names = [...source.matchAll(/"(\w+)"/g)].map(([, name]) => name);
  const wrappers = { ...sdk, ...fn };
  expect(names.length).toBeGreaterThan(80);
  for (const name of names) {
    const query = from(team).select((t) => wrappers[name]?.(t.id, "day") ?? t.id[name](t.id));
    expect(requestSchema.parse(toRequest(query)).steps[0].select.name).toBe(name);
  }
});

test("calls send only the arguments that are given", () => {
  expect(toRequest(functions.ranking({ since: undefined })).steps).toEqual([
    { op: "run", target: { op: "function", name: "ranking", args: [] } },
  ]);
  expect(toRequest(functions.sales.closeMonth({ month: null })).steps[0].target.name).toBe("sales.closeMonth");
  expect(toRequest(from(queries.best({ teamIds: [1] }))).steps[0].from.op).toBe("named");
});

describe("a mistake throws while building", () => {
  test.for([
    ["an undefined operand", () => remove(team).where((t) => t.id.eq(undefined)), /undefined is not/],
    ["undefined in a list", () => from(team).where((t) => t.id.in([1, undefined])), /undefined is not/],
    ["an undefined condition", () => from(team).where((t) => and(t.id.eq(1), undefined)), /undefined is not/],
    ["a callback that returns nothing", () => remove(team).where(() => {}), /undefined is not/],
    ["an undefined limit", () => from(team).limit(undefined), /undefined is not/],
    ["an undefined expectation", () => remove(team).all().expect(undefined), /number of rows/],
    ["a misspelt column", () => from(team).select((t) => ({ name: t.nmae })), /undefined is not/],
    ["a misspelt table", () => from(tables.taem), /Expected a table/],
    ["a query as an operand", () => from(team).where((t) => t.id.eq(from(team))), /Query is not/],
    ["an expression in a list", () => from(team).where((t) => t.id.in([t.id])), /Expression is not/],
    [
      "a filter after a limit",
      () =>
        from(team)
          .limit(0)
          .where(() => true),
      /after limit/,
    ],
    ["nested rows in a source", () => from(from(team).select((t) => [t.members()])), /nested rows/],
    [
      "a union of other fields",
      () => from(team).union(from(team).select((t) => ({ id: t.id }))),
      /\(id,name\) with \(id\)/,
    ],
    ["an async transaction", () => transaction(async (tx) => tx.add(from(team))), /cannot be async/],
    ["a query returned but not added", () => transaction(() => ({ done: remove(team).all() })), /only what tx.add/],
    ["an expression returned", () => transaction((tx) => tx.add(from(team).one()).id.add(1)), /only what tx.add/],
  ])("%s", ([, build, message]) => expect(build).toThrow(message));
});

test("a row that escaped its query or its transaction is refused", () => {
  let row: Untyped, step: Untyped, recorder: Untyped;
  from(team).where((t) => {
    row = t;
    return true;
  });
  transaction((tx) => {
    recorder = tx;
    step = tx.add(from(team).one());
  });
  expect(() => toRequest(from(team).where((t) => t.id.eq(row.id)))).toThrow(/outside its query/);
  expect(() => toRequest(update(team).set({ name: step.name }).all())).toThrow(/outside its query or transaction/);
  expect(() => recorder.add(from(team))).toThrow(TypeError);
});

describe("changes", () => {
  test("keeps edits to falsy values", () => {
    const after = { score: 0, name: "", active: false, email: null };
    expect(changes({ score: 1, name: "a", active: true, email: "a" }, after)).toEqual(after);
  });

  test("compares bytes, dates and JSON by content", () => {
    const form = (byte, time, settings) => ({ avatar: Uint8Array.of(byte), at: new Date(time), settings, n: NaN });
    expect(changes(form(1, 0, { a: 1, b: [2] }), form(1, 0, { b: [2], a: 1 }))).toEqual({});
    expect(Object.keys(changes(form(1, 0, { b: [2] }), form(2, 1, { b: [3] })))).toEqual(["avatar", "at", "settings"]);
    expect(changes({ settings: null }, { settings: jsonNull })).toEqual({ settings: jsonNull });
  });

  test("leaves alone what is absent or undefined", () => {
    expect(changes({ a: 1, b: 2 }, { a: undefined, constructor: "new" })).toEqual({ constructor: "new" });
  });

  test("refuses lists whose rows cannot be matched", () => {
    expect(() => listChanges(team, [{ name: "a" }], [])).toThrow(/needs its key \(id\)/);
    expect(() => listChanges(team, [], [{ id: 1 }, { id: 1 }])).toThrow(/Two rows/);
    expect(() => listChanges(tables.feedback, [], [])).toThrow(/no primary key/);
  });
});
