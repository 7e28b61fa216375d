import { count, fn, from, sum, update, when } from "querygate";
import { expect, test } from "vitest";
import { onEachEngine } from "../language/each-engine.ts";

const script = `
  CREATE TABLE shelf (id SERIAL, label text);
  CREATE TABLE item (id SERIAL, shelf_id integer, doc DOCUMENT, price numeric(18,2), due date, stamp text);
  INSERT INTO shelf VALUES (1, 'top');
  INSERT INTO item VALUES
    (1, 1, '[]', 123456789012.34, NULL, '2024-01-01T23:00:00-05:00'),
    (2, 1, '{}', 987654321.07, NULL, NULL),
    (3, NULL, '{}', 0.01, NULL, NULL);`;

onEachEngine({ script }, ({ db, tables: { item, shelf } }) => {
  const items = from(item).orderBy((i) => i.id);
  const only = (id: number, select) =>
    db.run(
      items
        .where((i) => i.id.eq(id))
        .select(select)
        .one(),
    );

  test("aggregates that differ only in an empty list and an empty object are two", async () => {
    const counts = from(item).select((i) => [count().filter(i.doc.eq([])), count().filter(i.doc.eq({}))]);
    expect(await db.run(counts.one())).toEqual([1, 2]);
  });

  test("a null takes the type of its place after it has passed through a function or a query", async () => {
    const nulls = from(item).select(() => ({ n: null }));
    const ids = from(item).select((i) => ({ n: i.id }));
    expect(await only(1, () => fn.coalesce(fn.coalesce(null, null), 5))).toBe(5);
    expect(await db.run(from(nulls).where((row) => row.n.eq(5)))).toEqual([]);
    const combined = nulls.union(nulls).unionAll(ids);
    expect(await db.run(combined.orderBy((row) => row.n).select((row) => row.n))).toEqual([1, 2, 3, null]);
  });

  test("a choice of values inside another takes the column's type", async () => {
    const due = (i) => when(i.id.eq(1), "2024-01-01").otherwise(when(i.id.eq(2), "2024-01-02").otherwise("2024-01-03"));
    await db.run(
      update(item)
        .set((i) => ({ due: due(i) }))
        .all(),
    );
    expect(await db.run(items.select((i) => i.due))).toEqual(["2024-01-01", "2024-01-02", "2024-01-03"]);
  });

  test("decimal arithmetic within 15 digits is exact", async () => {
    expect(await only(1, (i) => [i.price.add("0.01"), i.price.sub("0.1")])).toEqual([
      "123456789012.35",
      "123456789012.24",
    ]);
    expect(await only(2, (i) => i.price.mul("1.19"))).toBe("1175308642.0733");
  });

  test("a chosen decimal keeps in arithmetic the digits that the column's scale lacks", async () => {
    const rate = (i) => when(i.id.eq(1), "0.075").otherwise(i.price);
    expect(await only(1, (i) => [rate(i).add(1), rate(i).mul(3)])).toEqual(["1.075", "0.225"]);
  });

  test("a chosen decimal is rounded to the scale of the column that it is written to", async () => {
    const write = update(item)
      .set((i) => ({ price: when(i.id.eq(3), "1.005").otherwise(i.price) }))
      .where((i) => i.id.eq(3));
    expect(await db.run(write.returning((i) => i.price))).toEqual(["1.01"]);
  });

  test("a sum can be a position in a text", async () => {
    expect(await db.run(from(item).select((i) => fn.substring("abcdefghijk", sum(i.id.add(1)))))).toEqual(["ijk"]);
  });

  test("a cast of text with an offset gives the time in UTC", async () => {
    expect(await only(1, (i) => [fn.cast(i.stamp, "timestamp"), fn.cast(i.stamp, "date")])).toEqual([
      "2024-01-02T04:00:00",
      "2024-01-02",
    ]);
  });

  test("a left-joined row whose columns are all grouped can be selected whole", async () => {
    const perShelf = from(item)
      .leftJoin(shelf, (i, s) => s.id.eq(i.shelfId))
      .groupBy((_, s) => [s.id, s.label])
      .orderBy((_, s) => s.id)
      .select((_, s) => ({ shelf: s, items: count() }));
    expect(await db.run(perShelf)).toEqual([
      { shelf: { id: 1, label: "top" }, items: 2 },
      { shelf: null, items: 1 },
    ]);
  });
});
