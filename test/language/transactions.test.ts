import { count, from, insert, listChanges, max, remove, update } from "querygate";
import { beforeEach, describe, expect, test } from "vitest";
import { codeOf, failureOf, onEachEngine } from "./each-engine.ts";

const script = `
  CREATE TABLE cart (id SERIAL, name text NOT NULL UNIQUE, big bigint, price numeric(12,2), ratio double precision,
    at timestamp, raw BYTES, flag boolean, doc DOCUMENT);
  CREATE TABLE line (id SERIAL, cart_id integer NOT NULL REFERENCES cart (id), quantity integer CHECK (quantity > 0));`;

onEachEngine({ script }, ({ db, tables, sql, column, database, postgres }) => {
  const { cart, line } = tables;
  const everything = async () => [
    await sql("SELECT * FROM cart ORDER BY id"),
    await sql("SELECT * FROM line ORDER BY id"),
  ];
  const named = (name) => from(cart).where((c) => c.name.eq(name));
  const linesOf = (name) =>
    column(`SELECT quantity FROM line JOIN cart ON cart.id = cart_id WHERE name = '${name}' ORDER BY quantity`);

  beforeEach(() =>
    database.script(`DELETE FROM line; DELETE FROM cart;
      INSERT INTO cart (id, name) VALUES (1, 'old'), (2, 'other'); INSERT INTO line VALUES (1, 1, 1), (2, 1, 2);`),
  );

  test("a parent and its children are made in one call, and later reads see them", async () => {
    const calls = database.calls;
    const result = await db.transaction((tx) => {
      const before = tx.add(from(line).count());
      const created = tx.add(
        insert(cart)
          .values({ name: "new" })
          .returning((c) => ({ id: c.id }))
          .one(),
      );
      tx.add(insert(line).values([3, 4].map((quantity) => ({ quantity, cartId: created.id }))));
      return {
        before,
        created,
        mine: tx.add(
          from(line)
            .where((l) => l.cartId.eq(created.id))
            .count(),
        ),
      };
    });
    expect(database.calls).toBe(calls + 1);
    expect(result).toEqual({ before: 2, created: (await sql("SELECT id FROM cart WHERE name = 'new'"))[0], mine: 2 });
    expect(await linesOf("new")).toEqual([3, 4]);
  });

  const upsert = (name) =>
    insert(cart)
      .values({ name, flag: true })
      .onConflict((c) => [c.name])
      .doUpdate(["flag"]);
  test.for([
    ["an upsert that inserts", "new", [9], () => upsert("new").returning().one()],
    ["an upsert that updates", "old", [1, 2, 9], () => upsert("old").returning().one()],
    ["a read", "other", [9], () => named("other").one()],
    [
      "the first row of a read",
      "other",
      [9],
      () =>
        from(cart)
          .orderBy((c) => c.id.desc())
          .first(),
    ],
    [
      "an aggregate",
      "other",
      [9],
      () =>
        from(cart)
          .select((c) => ({ n: count(), id: max(c.id) }))
          .one(),
    ],
  ])("a later step uses the row of %s", async ([, name, quantities, step]) => {
    await db.transaction((tx) => void tx.add(insert(line).values({ cartId: tx.add(step()).id, quantity: 9 })));
    expect(await linesOf(name)).toEqual(quantities);
  });

  test("the row of an update can be used on Postgres, and SQLite refuses to", async () => {
    const changed = update(cart)
      .set({ flag: true })
      .where((c) => c.id.eq(2))
      .returning()
      .one();
    const run = db.transaction((tx) => void tx.add(insert(line).values({ cartId: tx.add(changed).id, quantity: 9 })));
    if (postgres) await run;
    else expect(await codeOf(run)).toBe("unsupported");
    expect(await linesOf("other")).toEqual(postgres ? [9] : []);
  });

  test("a step's result is what it was then, whatever later steps change", async () => {
    await db.transaction((tx) => {
      const old = tx.add(named("old").one());
      const gone = tx.add(
        from(line)
          .where((l) => l.id.eq(2))
          .one(),
      );
      tx.add(remove(line).all());
      tx.add(
        update(cart)
          .set({ name: "renamed" })
          .where((c) => c.id.eq(old.id)),
      );
      tx.add(
        update(cart)
          .set({ name: old.name, big: gone.quantity })
          .where((c) => c.id.eq(2)),
      );
    });
    expect(await column("SELECT name FROM cart ORDER BY id")).toEqual(["renamed", "old"]);
    expect(await column("SELECT id FROM cart WHERE big = 2")).toEqual([2]);
  });

  test("a value of every type passes exactly from one step to the next", async () => {
    const cells = {
      big: 9007199254740993n,
      price: "1234567890.12",
      ratio: 0.1 + 0.2,
      at: "2024-02-29T13:05:00.123456",
      raw: new Uint8Array([0, 255, 34]),
      flag: false,
      doc: { text: "null", list: [1, null] },
    };
    const copy = await db.transaction((tx) => {
      const first = tx.add(
        insert(cart)
          .values({ name: "[1]", ...cells })
          .returning()
          .one(),
      );
      const second = tx.add(
        from(cart)
          .where((c) => c.name.eq(first.name))
          .one(),
      );
      return tx.add(
        insert(cart)
          .values({ ...second, id: undefined, name: "copy" })
          .returning()
          .one(),
      );
    });
    expect(copy).toEqual({ id: expect.any(Number), name: "copy", ...cells });
  });

  test("the columns of a missing first row are NULL", async () => {
    const result = await db.transaction((tx) => {
      const missing = tx.add(named("nobody").first());
      return [missing, tx.add(update(line).set({ quantity: missing.id }).all())];
    });
    expect(result).toEqual([null, { count: 2 }]);
    expect(await column("SELECT quantity FROM line")).toEqual([null, null]);
  });

  test("a transaction of reads can use an earlier read", async () => {
    const quantities = await db.transaction((tx) => {
      const old = tx.add(named("old").one());
      return tx.add(
        from(line)
          .where((l) => l.cartId.eq(old.id))
          .orderBy((l) => l.id)
          .select((l) => l.quantity),
      );
    });
    expect(quantities).toEqual([1, 2]);
  });

  describe.for([
    ["unique_violation", () => insert(cart).values({ name: "other" })],
    ["check_violation", () => insert(line).values({ cartId: 1, quantity: 0 })],
    [
      "expectation_failed",
      () =>
        remove(line)
          .where((l) => l.id.eq(-1))
          .expect(1),
    ],
    ["not_found", () => named("nobody").one()],
    ["too_many_rows", () => from(cart).one()],
  ])("%s", ([code, failing]) => {
    test("at any step leaves every table unchanged", async () => {
      const before = await everything();
      const steps = [insert(cart).values({ name: "new" }), update(line).set({ quantity: 5 }).all(), remove(line).all()];
      for (let step = 0; step <= steps.length; step++) {
        const error = await failureOf(db.batch(steps.toSpliced(step, 0, failing())));
        expect(error.code).toBe(code);
        // Neon and D1 do not say which statement broke a constraint.
        const known = !code.endsWith("violation") || ["libsql", "postgres"].includes(database.name);
        expect(known ? [step] : [step, undefined]).toContain(error.step);
        expect(await everything()).toEqual(before);
      }
    });
  });

  test("nothing of one transaction is left for the next", async () => {
    const copy = (name, quantity) => (tx) =>
      void tx.add(insert(line).values({ cartId: tx.add(named(name).first()).id, quantity }));
    await db.transaction(copy("other", 3));
    expect(await codeOf(db.transaction(copy("old", 0)))).toBe("check_violation");
    expect(await codeOf(db.transaction(copy("nobody", 3)))).toBe("not_null_violation");
    if (!postgres) expect(await sql("SELECT * FROM _querygate_scratch")).toEqual([]);
  });

  test("two lists become the inserts, updates and deletes of one transaction", async () => {
    const before = await db.run(from(line).orderBy((l) => l.id));
    const after = [
      { ...before[1], quantity: 7 },
      { cartId: 1, quantity: 8 },
    ];
    expect(await db.run(listChanges(line, before, after))).toEqual({ inserted: 1, updated: 1, removed: 1 });
    expect(await linesOf("old")).toEqual([7, 8]);
  });
});

const withoutRowid = `
  CREATE TABLE code (area text, n integer, hits integer NOT NULL DEFAULT 0, token text DEFAULT (hex(randomblob(8))),
    PRIMARY KEY (area, n)) WITHOUT ROWID;
  CREATE TABLE use (token text, hits integer);`;

onEachEngine({ script: withoutRowid, dialect: "sqlite" }, ({ db, tables: { code, use }, sql }) => {
  test("a later step uses the row that an insert or an upsert made in a table WITHOUT ROWID", async () => {
    const row = insert(code).values({ area: "x", n: 1 });
    await db.transaction((tx) => {
      for (const write of [row, row.onConflict((c) => [c.area, c.n]).doUpdate((c) => ({ hits: c.hits.add(1) }))]) {
        tx.add(insert(use).values(tx.add(write.returning((c) => ({ token: c.token, hits: c.hits })).one())));
      }
    });
    const [{ token }] = await sql("SELECT token FROM code");
    expect(await sql("SELECT * FROM use ORDER BY hits")).toEqual([
      { token, hits: 0 },
      { token, hits: 1 },
    ]);
  });
});
