import { changes, count, fn, from, insert, remove, sum, update } from "querygate";
import { beforeEach, expect, test } from "vitest";
import { codeOf, failureOf, onEachEngine } from "./each-engine.ts";
import { library } from "./library.ts";

const script = `${library}
  CREATE TABLE item (
    id SERIAL, sku text UNIQUE, label text NOT NULL DEFAULT 'new', stock integer DEFAULT 7 CHECK (stock >= 0),
    listed boolean DEFAULT true, book_id integer REFERENCES book (id), doubled integer GENERATED ALWAYS AS (stock * 2) STORED
  );
  CREATE TABLE shelf (room text NOT NULL, slot integer NOT NULL, load integer, PRIMARY KEY (room, slot));
  CREATE TABLE log (line text, level integer DEFAULT 1);`;

onEachEngine({ script }, ({ db, tables, sql, column, database, post }) => {
  const { author, book, item, shelf, log } = tables;
  const stocks = () => column("SELECT stock FROM item ORDER BY id");
  const byId = (id) => (row) => row.id.eq(id);

  beforeEach(() =>
    database.script(`DELETE FROM item; DELETE FROM shelf; DELETE FROM log;
      INSERT INTO item (id, sku, label, stock, book_id) VALUES (1, 'a', 'one', 10, 1), (2, 'b', 'two', 20, 4), (3, 'c', 'three', NULL, NULL);
      INSERT INTO shelf VALUES ('east', 1, 5), ('east', 2, 6);`),
  );

  test("an insert returns any expression, defaults and generated columns included", async () => {
    const returning = (i) => ({
      label: fn.upper(i.label),
      doubled: i.doubled,
      book: i.book().select((b) => b.title),
      more: i.stock.add(1),
    });
    expect(await db.run(insert(item).values({ sku: "d", bookId: 7 }).returning(returning).one())).toEqual({
      label: "NEW",
      doubled: 14,
      book: "maps",
      more: 8,
    });
  });

  test("in bulk rows with different keys, each absent value takes the column's default", async () => {
    const rows = [
      { sku: "d", stock: 1 },
      { sku: "e", label: "given", stock: undefined },
      { sku: "f", stock: null, id: 50 },
    ];
    expect(await db.run(insert(item).values(rows))).toEqual({ count: 3 });
    expect(await sql("SELECT label, stock FROM item WHERE id > 3 ORDER BY sku")).toEqual([
      { label: "new", stock: 1 },
      { label: "given", stock: 7 },
      { label: "new", stock: null },
    ]);
  });

  test("rows may give no column at all, and a list may hold no row", async () => {
    expect(await db.batch([insert(log).values({}), insert(log).values([{}, {}]), insert(log).values([])])).toEqual([
      { count: 1 },
      { count: 2 },
      { count: 0 },
    ]);
    expect(await column("SELECT level FROM log")).toEqual([1, 1, 1]);
  });

  test.for([50, 10_000])(
    "%i rows of five columns are inserted in one call, and returned in their order",
    async (length) => {
      const rows = Array.from({ length }, (_, i) => ({
        sku: `s${length - i}`,
        label: `it's "${i}"`,
        stock: i,
        listed: i % 2 === 0,
        bookId: 1 + (i % 8),
      }));
      const calls = database.calls;
      expect(
        await db.run(
          insert(item)
            .values(rows)
            .returning((i) => i.sku),
        ),
      ).toEqual(rows.map((row) => row.sku));
      expect(database.calls).toBe(calls + 1);
      const stored = await sql(
        `SELECT sku, label, stock, listed, book_id AS "bookId" FROM item WHERE id > 3 ORDER BY stock`,
      );
      expect(stored.map((row) => ({ ...row, listed: Boolean(row.listed) }))).toEqual(rows);
    },
  );

  test("a cell of an insert may be an expression", async () => {
    await db.run(
      insert(log).values([
        { line: "plain", level: 2 },
        { line: fn.upper("loud"), level: from(book).count() },
      ]),
    );
    expect(await sql("SELECT * FROM log ORDER BY level")).toEqual([
      { line: "plain", level: 2 },
      { line: "LOUD", level: 8 },
    ]);
  });

  test("an insert takes its rows from a query, with or without a conflict clause", async () => {
    const loads = from(book)
      .groupBy((b) => b.authorId)
      .select((b) => ({ slot: b.authorId, room: "east", load: count() }));
    expect(
      await db.run(
        insert(shelf)
          .from(loads)
          .onConflict((s) => [s.room, s.slot])
          .doUpdate(["load"]),
      ),
    ).toEqual({ count: 4 });
    expect(await column("SELECT load FROM shelf ORDER BY slot")).toEqual([3, 2, 1, 2]);
    expect(await db.run(insert(log).from(from(author).select((a) => ({ line: a.name }))))).toEqual({ count: 5 });
    expect(await sql("SELECT * FROM log ORDER BY line")).toEqual(
      await sql("SELECT name AS line, 1 AS level FROM author ORDER BY name"),
    );
  });

  test("an upsert on a unique key changes only the columns it names", async () => {
    const rows = [
      { sku: "a", label: "ignored", stock: 1 },
      { sku: "z", label: "added", stock: 2 },
    ];
    expect(
      await db.run(
        insert(item)
          .values(rows)
          .onConflict((i) => [i.sku])
          .doUpdate(["stock"]),
      ),
    ).toEqual({ count: 2 });
    expect(await sql("SELECT label, stock FROM item WHERE sku IN ('a', 'z') ORDER BY sku")).toEqual([
      { label: "one", stock: 1 },
      { label: "added", stock: 2 },
    ]);
  });

  test("an upsert on a composite key can combine the old row with the new, where a condition holds", async () => {
    const upsert = insert(shelf)
      .values([1, 2, 3].map((slot) => ({ room: "east", slot, load: 10 })))
      .onConflict((s) => [s.slot, s.room])
      .doUpdate(
        (s, incoming) => ({ load: s.load.add(incoming.load) }),
        (s) => s.load.gt(5),
      );
    expect(await db.run(upsert)).toEqual({ count: 2 });
    expect(await column("SELECT load FROM shelf ORDER BY slot")).toEqual([5, 16, 10]);
  });

  test("doNothing skips what collides, and does not count or return it", async () => {
    const rows = insert(item).values([{ sku: "a" }, { sku: "z" }]);
    expect(
      await db.run(
        rows
          .onConflict((i) => [i.sku])
          .doNothing()
          .returning((i) => i.sku),
      ),
    ).toEqual(["z"]);
    expect(await db.run(rows.onConflict().doNothing())).toEqual({ count: 0 });
  });

  test("an update sets values and expressions, which all see the old row", async () => {
    const swap = update(item).set((i) => ({
      sku: i.label,
      label: i.sku,
      stock: i.stock.mul(2),
      bookId: null,
      listed: undefined,
    }));
    expect(await db.run(swap.where(byId(1)).returning().one())).toEqual({
      id: 1,
      sku: "one",
      label: "a",
      stock: 20,
      listed: true,
      bookId: null,
      doubled: 40,
    });
    expect(await stocks()).toEqual([20, 20, null]);
  });

  test('a change to only 0, "" or false is saved', async () => {
    for (const edit of [{ stock: 0 }, { label: "" }, { listed: false }]) {
      const before = await db.run(from(item).where(byId(1)).one());
      await db.run(
        update(item)
          .set(changes(before, { ...before, ...edit }))
          .where(byId(1))
          .expect(1),
      );
    }
    expect(await column("SELECT id FROM item WHERE stock = 0 AND label = '' AND NOT listed")).toEqual([1]);
  });

  test("many rows are updated in one statement, each with its own values and columns", async () => {
    const rows = [
      { id: 1, stock: 0 },
      { id: 2, label: "deux", stock: null },
      { id: 3, label: "trois" },
      { id: 99, stock: 1 },
    ];
    expect(await db.run(update(item).rows(rows))).toEqual({ count: 3 });
    expect(await sql("SELECT label, stock FROM item ORDER BY id")).toEqual([
      { label: "one", stock: 0 },
      { label: "deux", stock: null },
      { label: "trois", stock: null },
    ]);
    expect(
      await db.run(
        update(item)
          .rows([{ sku: "c", stock: 4 }], ["sku"])
          .returning((i) => [i.id, i.stock]),
      ),
    ).toEqual([[3, 4]]);
    await db.run(update(shelf).rows([{ room: "east", slot: 2, load: 0 }]));
    expect(await column("SELECT load FROM shelf ORDER BY slot")).toEqual([5, 0]);
  });

  test("a write filtered through a relation touches exactly the rows that the same read returns", async () => {
    const byBen = (i) =>
      i
        .book()
        .where((b) =>
          b
            .author()
            .where((a) => a.name.eq("ben"))
            .exists(),
        )
        .exists();
    expect(
      await db.run(
        from(item)
          .where(byBen)
          .select((i) => i.id),
      ),
    ).toEqual([2]);
    expect(
      await db.run(
        update(item)
          .set({ stock: 0 })
          .where(byBen)
          .returning((i) => i.id),
      ),
    ).toEqual([2]);
    expect(await stocks()).toEqual([10, 0, null]);
    expect(
      await db.run(
        remove(item)
          .where(byBen)
          .returning((i) => i.id),
      ),
    ).toEqual([2]);
    expect(await stocks()).toEqual([10, null]);
  });

  test("a write's filter sees the table as it was before the write", async () => {
    const hasEarlier = (i) =>
      from(item)
        .where((other) => other.id.eq(i.id.sub(1)))
        .where((other) => other.stock.gt(0))
        .exists();
    expect(await db.run(update(item).set({ stock: 0 }).where(hasEarlier))).toEqual({ count: 2 });
  });

  test("so does a subquery among its new values", async () => {
    const running = (i) =>
      from(item)
        .where((other) => other.id.lte(i.id))
        .select((other) => sum(other.stock))
        .scalar();
    await db.run(
      update(item)
        .set((i) => ({ stock: running(i) }))
        .all(),
    );
    expect(await stocks()).toEqual([10, 30, 30]);
  });

  test("an undefined filter value throws before anything is sent", () => {
    expect(() => remove(item).where((i) => i.id.eq(undefined))).toThrow(/undefined/);
    expect(() =>
      update(item)
        .set({ stock: 0 })
        .where((i) => i.id.in([1, undefined])),
    ).toThrow(/undefined/);
    expect(() => remove(item).where(() => undefined)).toThrow(/undefined/);
  });

  test("only all() touches every row, and the worker insists on it", async () => {
    const target = { table: "item", as: 0 };
    for (const step of [
      { op: "delete", ...target },
      { op: "update", ...target, set: [["stock", { op: "value", index: 0 }]] },
    ]) {
      expect((await (await post({ version: 1, steps: [step], values: [0] })).json()).error.code).toBe(
        "invalid_request",
      );
    }
    expect(await stocks()).toEqual([10, 20, null]);
    expect(await db.batch([update(item).set({ stock: 1 }).all(), remove(item).all()])).toEqual([
      { count: 3 },
      { count: 3 },
    ]);
  });

  test("a count other than the expected one rolls the write back", async () => {
    const zero = update(item)
      .set({ stock: 0 })
      .where((i) => i.id.lte(2));
    const writes = [
      zero.expect(1),
      zero.expect({ min: 3 }),
      zero.expect({ max: 1 }).returning(),
      zero.where(byId(9)).expect(1),
      remove(item).all().expect(0),
      insert(item)
        .values([{ sku: "a" }, { sku: "z" }])
        .onConflict()
        .doNothing()
        .expect(2),
    ];
    for (const write of writes) expect(await codeOf(db.run(write))).toBe("expectation_failed");
    expect(await stocks()).toEqual([10, 20, null]);
    expect(await db.batch([zero.expect(2), zero.expect({ min: 1, max: 2 }), zero.where(byId(9)).expect(0)])).toEqual([
      { count: 2 },
      { count: 2 },
      { count: 0 },
    ]);
  });

  test("one() on a write of no row or of several rolls it back", async () => {
    const zero = update(item).set({ stock: 0 });
    expect(await codeOf(db.run(zero.all().returning().one()))).toBe("too_many_rows");
    expect(await codeOf(db.run(zero.where(byId(9)).returning().one()))).toBe("not_found");
    expect(await db.run(zero.where(byId(9)).returning().first())).toBeNull();
    expect(await stocks()).toEqual([10, 20, null]);
  });

  test.for([
    ["unique_violation", /sku/, () => insert(item).values({ sku: "a" })],
    ["unique_violation", /room.*slot/, () => update(shelf).set({ slot: 1 }).all()],
    ["unique_violation", /id/, () => insert(item).values({ id: 1 })],
    ["foreign_key_violation", /./, () => insert(item).values({ bookId: 99 })],
    ["foreign_key_violation", /./, () => remove(book).where(byId(4))],
    [
      "check_violation",
      /./,
      () =>
        update(item)
          .set((i) => ({ stock: i.stock.sub(15) }))
          .all(),
    ],
    [
      "not_null_violation",
      /label/,
      () =>
        update(item)
          .set((i) => ({ label: fn.nullIf(i.label, "two") }))
          .all(),
    ],
  ])("a broken constraint is %s on every driver", async ([code, message, write]) => {
    expect(await failureOf(db.run(write()))).toMatchObject({ code, message: expect.stringMatching(message) });
    expect(await stocks()).toEqual([10, 20, null]);
  });
});
