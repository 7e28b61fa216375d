import { count, fn, from } from "querygate";
import { expect, test } from "vitest";
import { codeOf, onEachEngine } from "./each-engine.ts";
import { library } from "./library.ts";

const script = `${library}
  CREATE TABLE keyless (n integer);
  CREATE TABLE exact (id SERIAL, big bigint, ratio double precision, at timestamp, raw BYTES, flag boolean);
  INSERT INTO exact (id, big, ratio, at, flag) VALUES
    (1, 9007199254740993, 0.30000000000000004, '2024-01-01 00:00:00.000003', true),
    (2, 9007199254740992, 0.3, '2024-01-01 00:00:00.000002', false),
    (3, 9007199254740994, 0.3000000000000001, '2024-01-01 00:00:00.000001', NULL);`;

onEachEngine({ script }, ({ db, tables, column, sql, database }) => {
  const { author, book, review, keyless, exact } = tables;

  async function pagesOf(query, size: number) {
    const pages = [];
    for (let after = null; pages.length === 0 || after !== null; ) {
      const { rows, next } = await db.run(query.page({ size, after }));
      expect(pages.push(rows)).toBeLessThan(20);
      after = next;
    }
    return pages;
  }

  test.for([
    ["pages NULLS LAST, price NULLS LAST", (b) => [b.pages.asc(), b.price.asc()]],
    ["pages DESC NULLS FIRST, published NULLS LAST", (b) => [b.pages.desc(), b.published.asc()]],
    [
      "pages NULLS FIRST, price DESC NULLS LAST",
      (b) => [b.pages.asc({ nulls: "first" }), b.price.desc({ nulls: "last" })],
    ],
    ["length(title) DESC, pages NULLS LAST", (b) => [fn.length(b.title).desc(), b.pages.asc()]],
  ])("pages that end on a NULL or a tie skip and repeat nothing: %s", async ([order, keys]) => {
    const expected = await column(`SELECT title FROM book ORDER BY ${order}, id`);
    for (const size of [1, 3]) {
      expect(
        (
          await pagesOf(
            from(book)
              .orderBy(keys)
              .select((b) => b.title),
            size,
          )
        ).flat(),
      ).toEqual(expected);
    }
  });

  test("without an order, pages follow the key, and the last full page has no cursor", async () => {
    expect(
      await pagesOf(
        from(book).select((b) => b.id),
        4,
      ),
    ).toEqual([
      [1, 2, 3, 4],
      [5, 6, 7, 8],
    ]);
    expect(
      (
        await pagesOf(
          from(review).select((r) => r.reader),
          2,
        )
      ).flat(),
    ).toEqual(await column("SELECT reader FROM review ORDER BY book_id, reader"));
  });

  test("a join that repeats a row is paged by the keys of both sides", async () => {
    const query = from(author)
      .leftJoin(book, (a, b) => b.authorId.eq(a.id))
      .orderBy((a) => a.country);
    expect(
      (
        await pagesOf(
          query.select((a, b) => ({ a: a.id, b: b.id })),
          2,
        )
      ).flat(),
    ).toEqual(
      await sql(
        "SELECT a.id AS a, b.id AS b FROM author a LEFT JOIN book b ON b.author_id = a.id ORDER BY country NULLS LAST, a.id, b.id",
      ),
    );
  });

  test("groups are paged by their keys", async () => {
    const query = from(book)
      .groupBy((b) => b.pages)
      .orderBy(() => count().desc())
      .select((b) => [b.pages, count()]);
    expect((await pagesOf(query, 1)).flat()).toEqual([
      [300, 3],
      [120, 2],
      [null, 2],
      [80, 1],
    ]);
  });

  test.for([
    ["big", [2, 1, 3]],
    ["ratio", [2, 1, 3]],
    ["at", [3, 2, 1]],
    ["flag", [2, 1, 3]],
  ])("a cursor keeps every digit of %s", async ([name, expected]) => {
    expect(
      (
        await pagesOf(
          from(exact)
            .orderBy((e) => e[name])
            .select((e) => e.id),
          1,
        )
      ).flat(),
    ).toEqual(expected);
  });

  test("the total counts every page, even past the end", async () => {
    const query = from(book)
      .where((b) => b.id.gt(3))
      .select((b) => b.id);
    const first = await db.run(query.page({ size: 4, total: true }));
    expect(first).toMatchObject({ rows: [4, 5, 6, 7], total: 5 });
    expect(await db.run(query.page({ size: 9, after: first.next, total: true }))).toEqual({
      rows: [8],
      next: null,
      total: 5,
    });
    expect(await db.run(query.where((b) => b.id.gt(99)).page({ size: 4, total: true }))).toEqual({
      rows: [],
      next: null,
      total: 0,
    });
  });

  test("a cursor from another query, or a damaged one, is refused without a database call", async () => {
    const byPages = from(book).orderBy((b) => b.pages);
    const { next } = await db.run(byPages.page({ size: 2 }));
    const calls = database.calls;
    for (const [query, after] of [
      [from(book).orderBy((b) => b.pages.desc()), next],
      [from(book).orderBy((b) => b.authorId), next],
      [from(author).orderBy((a) => a.mentorId), next],
      [byPages, next.slice(0, -3)],
      [byPages, "not a cursor"],
    ]) {
      expect(await codeOf(db.run(query.page({ size: 2, after })))).toBe("invalid_value");
    }
    expect(database.calls).toBe(calls);
  });

  test("a page needs a key, and takes no limit, offset or window", async () => {
    const numbered = from(book).select((b) => fn.rowNumber().over({ orderBy: [b.id] }));
    for (const query of [from(keyless), from(book).limit(3), from(book).offset(3), numbered]) {
      expect(await codeOf(db.run(query.page({ size: 2 })))).toBe("unsupported");
    }
  });

  test("iterate gives every row with its children, a call a page", async () => {
    const query = from(book)
      .orderBy((b) => b.price.desc())
      .select((b) => ({ id: b.id, reviews: b.reviews().orderBy((r) => r.reader) }));
    const calls = database.calls;
    const rows = await Array.fromAsync(db.iterate(query, { size: 3 }));
    expect(database.calls).toBe(calls + 3);
    expect(rows).toEqual(await db.run(query.orderBy((b) => b.id)));
  });

  test("a batch is one call", async () => {
    const calls = database.calls;
    const ids = from(author).select((a) => a.id);
    expect(
      await db.batch([from(book).count(), ids.page({ size: 9 }), ids.where((a) => a.id.eq(2)).one()]),
    ).toMatchObject([8, { rows: [1, 2, 3, 4, 5] }, 2]);
    expect(database.calls).toBe(calls + 1);
  });
});
