/** What the SDK itself works out (scoping, leaf positions, step references), against plain SQL or a known answer. */
import { count, from, insert, listChanges, mergeReads, recursive, remove, transaction, update } from "querygate";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { type Served, serve, type Untyped } from "../support/gateway.ts";
import { shopScript } from "./shop.ts";

describe.for([
  ["libsql", "sqlite"],
  ["postgres", "postgres"],
] as const)("on %s", ([engine, dialect]) => {
  let database: TestDatabase, served: Served, db: Untyped;
  let customer: Untyped, invoice: Untyped, invoiceLine: Untyped, product: Untyped;
  beforeAll(async () => {
    database = await openDatabase(engine, shopScript(dialect));
    served = await serve(database);
    db = served.client();
    ({ customer, invoice, invoiceLine, product } = served.tables);
  });
  afterAll(() => database.close());

  test("a query nested in itself correlates with the outer row", async () => {
    const base = from(customer)
      .where((c) => c.id.gt(0))
      .orderBy((c) => c.id);
    const query = base.select((outer) => [base.where((inner) => inner.id.lt(outer.id)).count(), outer.id]);
    expect(await db.run(query)).toEqual([
      [0, 1],
      [1, 2],
      [2, 3],
    ]);
  });

  test("one query can be two sources", async () => {
    const people = from(customer).select((c) => ({ id: c.id, by: c.referrerId }));
    const query = from(people)
      .innerJoin(people, (a, b) => a.by.eq(b.id))
      .orderBy((a) => a.id)
      .select((a, b) => [a.id, b.id]);
    expect(await db.run(query)).toEqual([
      [2, 1],
      [3, 2],
    ]);
  });

  const referred = () => from(customer).leftJoin(customer, (c, by) => by.id.eq(c.referrerId));

  test("a left-joined row stays null, and keeps its relations, through a derived source", async () => {
    const derived = from(referred().select((c, by) => ({ by, id: c.id }))).orderBy((row) => row.id);
    const rows = await db.run(derived.select((row) => ({ by: row.by, invoices: row.by.invoices().count() })));
    expect(rows.map(({ by, invoices }) => [by?.name ?? by, invoices])).toEqual([
      [null, 0],
      ["One", 2],
      ["Two", 1],
    ]);
  });

  test("a left-joined query gives null for its objects, even where their fields are constants", async () => {
    const counts = from(invoice)
      .groupBy((i) => i.customerId)
      .select((i) => ({ id: i.customerId, stats: { n: count(), kind: "buyer" } }));
    const query = from(customer)
      .leftJoin(counts, (c, s) => s.id.eq(c.id))
      .orderBy((c) => c.id)
      .select((_, s) => s.stats);
    expect(await db.run(query)).toEqual([{ n: 2, kind: "buyer" }, { n: 1, kind: "buyer" }, null]);
  });

  test("a spread row has its columns and no relations", async () => {
    const row = await db.run(
      from(product)
        .where((p) => p.sku.eq("ink"))
        .select((p) => ({ ...p, ["__proto__"]: 1 }))
        .one(),
    );
    expect(Object.keys(row)).toEqual(["sku", "name", "price", "stock", "__proto__"]);
  });

  test("a union pairs fields by name, and rows that may be missing with rows that are not", async () => {
    const a = from(product)
      .where((p) => p.sku.eq("ink"))
      .select((p) => ({ key: p.sku, label: p.name }));
    const b = from(customer)
      .where((c) => c.id.eq(1))
      .select((c) => ({ label: c.name, key: c.email }));
    expect(await db.run(a.union(b).orderBy((row) => row.key))).toEqual([
      { key: "ink", label: "Ink" },
      { key: "one@example.com", label: "One" },
    ]);

    const third = from(customer).where((c) => c.id.eq(3));
    const rows = await db.run(
      third
        .unionAll(third)
        .unionAll(referred().select((_, by) => by))
        .orderBy((c) => c.id),
    );
    expect(rows.map((row) => (row === null ? null : row.id))).toEqual([1, 2, 3, 3, null]);
  });

  test("a recursive step may list its fields in another order", async () => {
    const chain = recursive(
      from(customer)
        .where((c) => c.id.eq(3))
        .select((c) => ({ next: c.referrerId, depth: 0 })),
      (previous) =>
        from(previous)
          .innerJoin(customer, (p, c) => c.id.eq(p.next))
          .select((p, c) => ({ depth: p.depth.add(1), next: c.referrerId })),
      { maxDepth: 5 },
    );
    expect(await db.run(chain.orderBy((row) => row.depth))).toEqual([
      { next: 2, depth: 0 },
      { next: 1, depth: 1 },
      { next: null, depth: 2 },
    ]);
  });

  test("count counts the rows that the query would give", async () => {
    const lines = from(invoiceLine);
    const counted = [
      lines.select((l) => l.sku).distinct(),
      lines.groupBy((l) => l.invoiceId),
      lines.select(() => count()),
      lines.offset(3),
      from(invoice).select((i) => [i.invoiceLines()]),
    ];
    expect(await db.batch(counted.map((query) => query.count()))).toEqual([3, 3, 1, 1, 3]);
  });

  test("iterate gives every row once, and stops asking when the loop is left", async () => {
    let requests = 0;
    const client = served.client(null, { onRequest: () => requests++ });
    const skus = from(product)
      .orderBy((p) => p.price.desc())
      .select((p) => p.sku);
    expect(await Array.fromAsync(client.iterate(skus, { size: 2 }))).toEqual(["ink", "pad", "nib"]);
    for await (const _ of client.iterate(skus, { size: 1 })) break;
    expect(requests).toBe(3);
  });

  test("merged reads are one database call, and one that fails fails alone", async () => {
    const merged = mergeReads(db);
    const byId = (id) =>
      merged.try(
        from(customer)
          .where((c) => c.id.eq(id))
          .select((c) => c.name)
          .one(),
      );
    const before = database.calls;
    await Promise.all([1, 2, 3].map(byId));
    expect(database.calls - before).toBe(1);
    const attempts = await Promise.all([1, 2, 99, 3].map(byId));
    expect(attempts.map((each) => each.value ?? [each.error.code, each.error.step ?? 0])).toEqual([
      "One",
      "Two",
      ["not_found", 0],
      "Three",
    ]);
  });

  test("a cursor works wherever its query stands in a request", async () => {
    const names = from(customer)
      .where((c) => c.id.gt(0))
      .select((c) => c.name);
    const { next } = await db.run(names.page({ size: 2 }));
    const [, page] = await db.batch([names.limit(1), names.page({ size: 2, after: next })]);
    expect(page).toEqual({ rows: ["Three"], next: null });
  });

  test("a rule can look in a claim's list, from either side", async () => {
    const read = (c, user) => c.id.in(user.ids).or(user.roles.has("admin"));
    const { client } = await serve(database, { tables: { customer: { read } } });
    const callers = [{ ids: [1, 3], roles: ["guest"] }, { ids: [], roles: ["guest", "admin"] }, null];
    expect(await Promise.all(callers.map((claims) => client(claims).run(from(customer).count())))).toEqual([2, 3, 0]);
  });

  test("a transaction refers to leaves at any depth, also inside a nested transaction", async () => {
    const open = (customerId) =>
      transaction((tx) => {
        const created = tx.add(
          insert(invoice)
            .values({ customerId })
            .returning((i) => ({ of: [i.customerId], at: { id: i.id } }))
            .one(),
        );
        tx.add(
          insert(invoiceLine).values(["ink", "pad"].map((sku) => ({ invoiceId: created.at.id, sku, quantity: 1 }))),
        );
        return created.at;
      });
    const result = await db.transaction((tx) => {
      const buyer = tx.add(
        from(customer)
          .where((c) => c.name.eq("Three"))
          .one(),
      );
      const nobody = tx.add(
        from(customer)
          .where((c) => c.id.eq(99))
          .first(),
      );
      return { plan: buyer.plan, opened: tx.add(open(buyer.id)), nobody, name: nobody.name };
    });
    expect(result).toEqual({ plan: "free", opened: { id: 4 }, nobody: null, name: null });
    expect(
      await database.sql(
        "SELECT customer_id, sku FROM invoice JOIN invoice_line ON invoice_id = id WHERE id = 4 ORDER BY sku",
      ),
    ).toEqual([
      { customer_id: 3, sku: "ink" },
      { customer_id: 3, sku: "pad" },
    ]);
  });

  test("listChanges turns one list into another by a composite key, or writes nothing if a row is gone", async () => {
    const stored = () =>
      database.sql(
        'SELECT invoice_id AS "invoiceId", sku, quantity FROM invoice_line WHERE invoice_id < 4 ORDER BY 1, 2',
      );
    const before = await stored();
    const after = [
      { invoiceId: 1, sku: "ink", quantity: 9 },
      { invoiceId: 2, sku: "nib", quantity: 1 },
      { invoiceId: 3, sku: "ink", quantity: 1 },
    ];
    expect(await db.run(listChanges(invoiceLine, before, after))).toEqual({ inserted: 1, updated: 1, removed: 2 });
    expect(await stored()).toEqual(after);
    expect(await db.run(listChanges(invoiceLine, after, after))).toEqual({ inserted: 0, updated: 0, removed: 0 });
    await expect(db.run(listChanges(invoiceLine, before, []))).rejects.toMatchObject({ code: "expectation_failed" });
    expect(await stored()).toEqual(after);
  });

  test("writes with nothing to write succeed, and one without a filter is refused", async () => {
    const ink = update(product)
      .set({ name: undefined })
      .where((p) => p.sku.eq("ink"));
    const results = await db.batch([insert(product).values([]), update(product).rows([]), ink.expect(1)]);
    expect(results).toEqual([{ count: 0 }, { count: 0 }, { count: 1 }]);
    await expect(db.run(remove(invoiceLine))).rejects.toMatchObject({ code: "invalid_request" });
  });
});
