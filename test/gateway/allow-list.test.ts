import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { changes, from, insert, or, remove, update } from "querygate";
import type { GatewayOptions } from "querygate/worker";
import { afterAll, afterEach, describe, expect, inject, onTestFinished, test, vi } from "vitest";
import { collectShapes } from "../../cli/allow-list/collector.ts";
import { recordTo } from "../../cli/allow-list/index.ts";
import { createClient } from "../../sdk/client.ts";
import { tablesOf } from "../../sdk/from-catalog.ts";
import { ann, openNotebook, sign, type Untyped } from "./notebook.ts";
import * as wire from "./wire.ts";

const notebook = await openNotebook("libsql");
const { note, tag }: Untyped = tablesOf(notebook.catalog);
afterAll(() => notebook.database.close());
afterEach(() => notebook.reset());

const newFile = () => join(inject("scratch"), randomUUID(), "allow-list.json");
const listIn = (file: string) => JSON.parse(readFileSync(file, "utf8"));

function clientWith(options: Partial<GatewayOptions>): Untyped {
  const { app } = notebook.serve(options);
  return createClient({
    url: "http://localhost",
    token: () => sign(ann),
    fetch: async (url, init) => app.request(url, init),
  });
}

/** Records what `work` sends, and gives a client of a gateway that runs only that. */
async function recorded(work: (db: Untyped) => Promise<unknown>) {
  const file = newFile();
  await work(clientWith({ onShape: recordTo(file) }));
  await notebook.reset();
  return { file, db: clientWith({ allowList: listIn(file) }) };
}

const titles = (ids: number[], limit = 10) =>
  from(note)
    .where((n: Untyped) => n.id.in(ids))
    .orderBy((n: Untyped) => [n.id.asc()])
    .limit(limit)
    .select((n: Untyped) => n.title);
const tagCount = from(tag).count();
const edit = (set: Untyped) =>
  update(note)
    .set(set)
    .where((n: Untyped) => n.id.eq(1));
const forbidden = (step: number, words = "allow-list") => ({
  error: { code: "forbidden", step, message: expect.stringContaining(words) },
});

describe("a recorded shape", () => {
  test("runs with other values and longer lists, at any place in a batch", async () => {
    const { db } = await recorded((db) => db.batch([titles([1]), tagCount]));
    expect(await db.run(titles([2, 1, 3], 5))).toEqual(["ann first", "ann second"]);
    expect(await db.batch([tagCount, titles([]), titles([2])])).toEqual([2, [], ["ann second"]]);
  });

  test("runs with more repeats of a condition, but only if it was recorded repeated", async () => {
    const anyOf = (...ids: number[]) =>
      from(tag)
        .where((t: Untyped) => or(...ids.map((id) => t.id.eq(id))))
        .count();
    const { db } = await recorded((db) => db.run(anyOf(1, 9)));
    expect(await db.run(anyOf(1, 2, 3, 4))).toBe(2);
    const single = await recorded((db) => db.run(anyOf(1)));
    expect(await single.db.try(anyOf(1, 2))).toMatchObject(forbidden(0));
  });

  test("of an update runs with any of the columns that were ever recorded for it, and no other", async () => {
    const { db } = await recorded(async (db) => {
      await db.run(edit(changes({ title: "a", stars: 0 }, { title: "b", stars: 0 })));
      await db.run(edit(changes({ title: "a", stars: 0 }, { title: "a", stars: 1 })));
    });
    await db.run(edit({ stars: 4, title: "both" }));
    expect(await db.try(edit({ stars: 5, tagId: 2 }))).toMatchObject(forbidden(0, 'with the column "tagId"'));
    expect(await db.try(edit((n: Untyped) => ({ stars: n.stars.add(1) })))).toMatchObject(forbidden(0));
    expect(await notebook.database.sql("SELECT title, stars FROM note WHERE id = 1")).toEqual([
      { title: "both", stars: 4 },
    ]);
  });

  test("of an insert runs with fewer columns and more rows, and with an earlier step's result", async () => {
    const file = (db: Untyped, id: number, notes: object[], ...before: unknown[]) =>
      db.transaction((tx: Untyped) => {
        for (const query of before) tx.add(query);
        const created = tx.add(
          insert(tag)
            .values({ id, name: `tag ${id}` })
            .returning((t: Untyped) => ({ id: t.id }))
            .one(),
        );
        tx.add(insert(note).values(notes.map((row) => ({ ...row, tagId: created.id }))));
      });
    const { db } = await recorded(async (db) => [
      await db.run(tagCount),
      await file(db, 3, [{ id: 4, title: "x", stars: 1 }]),
    ]);
    await file(
      db,
      7,
      [
        { id: 5, title: "y" },
        { title: "z", id: 6 },
      ],
      tagCount,
    );
    expect(await notebook.stored("note", "tag_id")).toEqual([1, null, 2, 7, 7]);
  });
});

test("any other step is forbidden before the database is called, however often it is tried", async () => {
  const { db } = await recorded((db) => db.batch([titles([1]), tagCount]));
  const before = notebook.database.calls;
  for (const other of [
    titles([1]).offset(1),
    titles([1]).first(),
    from(note).count(),
    from(tag).exists(),
    remove(tag).all(),
  ]) {
    expect([await db.try(other), await db.try(other)]).toMatchObject([forbidden(0), forbidden(0)]);
  }
  await expect(db.batch([tagCount, from(note)])).rejects.toMatchObject(forbidden(1).error);
  expect(notebook.database.calls).toBe(before);
});

test("the numbers of sources do not matter, but which source a column is from does", async () => {
  const pairs = (outer: number, inner: number, selected: number) =>
    wire.request({
      op: "select",
      from: wire.table("tag"),
      as: outer,
      joins: [
        {
          kind: "inner",
          from: wire.table("note"),
          as: inner,
          on: wire.call("eq", wire.column("tagId", inner), wire.column("id", outer)),
        },
      ],
      select: wire.column("id", selected),
    });
  const file = newFile();
  await notebook.serve({ onShape: recordTo(file) }).post(pairs(0, 1, 0));
  const { post } = notebook.serve({ allowList: listIn(file) });
  expect([(await post(pairs(7, 3, 7))).status, (await post(pairs(0, 1, 1))).status]).toEqual([200, 403]);
});

describe("the file", () => {
  const written = {
    version: 1,
    shapes: [
      {
        step: {
          op: "select",
          from: "tag",
          as: "t0",
          where: "eq(t0.id, ?)",
          select: "t0.name",
          orderBy: "[{by: t0.id}]",
        },
      },
      { step: { op: "update", table: "tag", as: "t0", where: "eq(t0.id, ?)" }, columns: ["name"] },
    ],
  };
  const bodies = [
    wire.request(wire.update("tag", { name: wire.value(0) }, wire.idIs(1)), ["private words", 1]),
    wire.request(wire.select("tag", "name", { where: wire.idIs(0) }), [1]),
    wire.request(wire.select("vault", "id")),
  ];

  test("is readable, holds no values and nothing that was refused, and does not depend on the order of requests", async () => {
    for (const order of [bodies, bodies.toReversed()]) {
      const file = newFile();
      for (const body of order) await notebook.serve({ onShape: recordTo(file) }).post(body);
      expect(readFileSync(file, "utf8")).toBe(`${JSON.stringify(written, null, 2)}\n`);
    }
  });

  test("is written by the dev command's collector, while the old list is suspended", async () => {
    const printed = vi.spyOn(console, "log").mockImplementation(() => {});
    onTestFinished(() => printed.mockRestore());
    const file = newFile();
    const collector = await collectShapes(file);
    const env = { QUERYGATE_DEV: "1", QUERYGATE_RECORD_URL: collector.url };
    const { app } = notebook.serve({ allowList: { version: 1, shapes: [] } });
    const pending: Promise<unknown>[] = [];
    const context: Untyped = { waitUntil: (work: Promise<unknown>) => pending.push(work) };
    const statusAt = async (host: string, body: unknown) =>
      (await app.request(`${host}/v1/query`, { method: "POST", body: JSON.stringify(body) }, env, context)).status;
    expect(await statusAt("https://api.example.com", wire.tagNames)).toBe(403);
    for (const body of bodies.slice(0, 2)) expect(await statusAt("http://localhost", body)).toBe(200);
    await Promise.all(pending);
    expect((await fetch(new URL("/", collector.url), { method: "POST", body: '{"step":{}}' })).status).toBe(404);
    expect([await collector.close(), listIn(file)]).toEqual([2, written]);
  });

  test("loses nothing when several processes record at once", async () => {
    const file = newFile();
    const script = (name: string) => `
      const { recordTo } = await import(${JSON.stringify(new URL("../../cli/allow-list/index.ts", import.meta.url))});
      const record = recordTo(${JSON.stringify(file)});
      for (let i = 0; i < 100; i++) record({ step: { op: "select", from: "${name}" + i } });`;
    await Promise.all(
      ["a", "b"].map((name) => promisify(execFile)(process.execPath, ["--input-type=module", "-e", script(name)])),
    );
    expect(listIn(file).shapes).toHaveLength(200);
  });

  test("is refused at start-up if it is of another version or damaged, and is never overwritten", () => {
    expect(() => notebook.serve({ allowList: { version: 2, shapes: [] } })).toThrow(/version 2/);
    expect(() => notebook.serve({ allowList: { version: 1, shapes: [{ step: 1 } as Untyped] } })).toThrow(
      /shapes\[0\]\.step/,
    );
    const file = join(inject("scratch"), `${randomUUID()}.json`);
    writeFileSync(file, "<<<<<<< HEAD");
    expect(() => recordTo(file)).toThrow(file);
    expect(readFileSync(file, "utf8")).toBe("<<<<<<< HEAD");
  });
});
