import { and, avg, count, countDistinct, fn, from, max, min, not, or, recursive, sum, when } from "querygate";
import { expect, test } from "vitest";
import { codeOf, onEachEngine } from "./each-engine.ts";
import { library } from "./library.ts";

onEachEngine({ script: library }, ({ db, tables, sql, column }) => {
  const { author, book, review, reply } = tables;
  const books = from(book).orderBy((b) => b.id);
  const authors = from(author).orderBy((a) => a.id);
  const ids = (query) => db.run(query.select((row) => row.id));

  test("an empty list holds nothing, not even NULL", async () => {
    expect(await ids(books.where((b) => b.pages.in([])))).toEqual([]);
    expect(await ids(books.where((b) => b.pages.notIn([])))).toEqual(await column("SELECT id FROM book ORDER BY id"));
    expect(
      await db.run(
        books
          .select((b) => [b.pages.in([]), b.pages.notIn([])])
          .offset(1)
          .first(),
      ),
    ).toEqual([false, true]);
  });

  test("a list of 5,000 values is one parameter", async () => {
    const odd = Array.from({ length: 5000 }, (_, i) => 2 * i + 1);
    expect(await ids(books.where((b) => b.id.in(odd)))).toEqual([1, 3, 5, 7]);
    expect(await ids(books.where((b) => b.title.notIn([...odd.map(String), "maps"])))).toEqual([1, 2, 3, 4, 5, 6, 8]);
  });

  test("a flat chain of 400 conditions passes no limit on parameters or depth", async () => {
    const evens = (b) => Array.from({ length: 400 }, (_, i) => b.id.eq(2 * i));
    expect(await ids(books.where((b) => or(...evens(b))))).toEqual([2, 4, 6, 8]);
    expect(await ids(books.where((b) => and(...evens(b).map(not))))).toEqual([1, 3, 5, 7]);
  });

  test("a left-joined row whose first column is NULL is still present", async () => {
    const query = authors.leftJoin(book, (a, b) => and(b.authorId.eq(a.id), b.id.gte(6), b.id.lte(7)));
    const thin = from(book)
      .select((b) => ({ pages: b.pages, authorId: b.authorId }))
      .where((b) => b.id.eq(6));
    expect((await db.run(query.select((_, b) => b))).map((b) => b?.id ?? null)).toEqual([null, null, 6, 7, null]);
    expect(await db.run(authors.leftJoin(thin, (a, b) => b.authorId.eq(a.id)).select((_, b) => b))).toEqual([
      null,
      null,
      { pages: null, authorId: 3 },
      null,
      null,
    ]);
  });

  test("two sources that both have an id keep them apart, in a batch too", async () => {
    const query = books.innerJoin(author, (b, a) => a.id.eq(b.authorId)).select((b, a) => ({ b: b.id, a: a.id }));
    const expected = await sql("SELECT id AS b, author_id AS a FROM book ORDER BY id");
    expect(await db.batch([query, query])).toEqual([expected, expected]);
  });

  test("a self-join needs no alias", async () => {
    const query = authors
      .leftJoin(author, (a, m) => m.id.eq(a.mentorId))
      .select((a, m) => ({ name: a.name, mentor: m.name }));
    expect(await db.run(query)).toEqual(
      await sql("SELECT a.name, m.name AS mentor FROM author a LEFT JOIN author m ON m.id = a.mentor_id ORDER BY a.id"),
    );
  });

  test("a join takes a composite key, or any other predicate", async () => {
    const replies = from(reply)
      .innerJoin(review, (p, r) => and(r.bookId.eq(p.bookId), r.reader.eq(p.reader)))
      .orderBy((p) => p.id);
    expect(await db.run(replies.select((_, r) => r.stars))).toEqual([5, 3, 4, 5]);
    expect(
      await db.run(
        from(book)
          .innerJoin(book, (a, b) => a.pages.lt(b.pages))
          .count(),
      ),
    ).toBe((await sql("SELECT 1 FROM book a JOIN book b ON a.pages < b.pages")).length);
  });

  test("a correlated subquery tells its own column from the outer one of the same name, at any depth", async () => {
    const reviewed = (a) =>
      from(book).where((b) =>
        from(review)
          .where((r) => and(r.bookId.eq(b.id), b.authorId.eq(a.id), b.id.ne(a.id)))
          .exists(),
      );
    expect(await db.run(authors.select((a) => reviewed(a).count()))).toEqual([1, 1, 0, 1, 0]);
  });

  test("NULLs sort last ascending and first descending, unless told otherwise", async () => {
    for (const [direction, nulls, order] of [
      ["asc", undefined, "ASC NULLS LAST"],
      ["desc", undefined, "DESC NULLS FIRST"],
      ["asc", "first", "ASC NULLS FIRST"],
      ["desc", "last", "DESC NULLS LAST"],
    ]) {
      expect(await ids(from(book).orderBy((b) => [b.pages[direction]({ nulls }), b.id.desc()]))).toEqual(
        await column(`SELECT id FROM book ORDER BY pages ${order}, id DESC`),
      );
    }
  });

  test("distinct, limit and offset apply in that order", async () => {
    const pages = from(book)
      .select((b) => b.pages)
      .distinct()
      .orderBy((b) => b.pages);
    expect(await db.batch([pages, pages.offset(1), pages.limit(2).offset(1), pages.limit(0)])).toEqual([
      [80, 120, 300, null],
      [120, 300, null],
      [120, 300],
      [],
    ]);
    expect(await db.batch([pages.count(), pages.limit(2).count(), pages.offset(4).exists()])).toEqual([4, 2, false]);
  });

  test("first, one and scalar each say what happens with no row and with several", async () => {
    const titles = (authorId) => books.where((b) => b.authorId.eq(authorId)).select((b) => b.title);
    expect(await db.batch([titles(1).first(), titles(5).first(), titles(3).one()])).toEqual(["engines", null, "tides"]);
    expect(await codeOf(db.run(titles(5).one()))).toBe("not_found");
    expect(await codeOf(db.run(titles(1).one()))).toBe("too_many_rows");
    expect(await db.run(authors.select((a) => titles(a.id).scalar()))).toEqual([
      "engines",
      "kites",
      "tides",
      "maps",
      null,
    ]);
  });

  test("notIn a query that yields NULL matches nothing, as in SQL", async () => {
    const mentors = from(author).select((a) => a.mentorId);
    expect(await ids(authors.where((a) => a.id.in(mentors)))).toEqual([1, 2, 3]);
    expect(await ids(authors.where((a) => a.id.notIn(mentors)))).toEqual([]);
    expect(await ids(authors.where((a) => a.id.notIn(mentors.where((m) => m.mentorId.isNotNull()))))).toEqual([4, 5]);
  });

  test("groups may be made by an expression that holds a value, written anew in each clause", async () => {
    const size = (b) => when(b.pages.gt(200), "long").when(b.pages.gt(100), "medium").otherwise("short");
    const query = from(book)
      .groupBy((b) => [size(b)])
      .having(() => count().gt(2))
      .orderBy((b) => size(b).desc())
      .select((b) => ({ size: fn.upper(size(b)), books: count(), total: sum(b.price) }));
    expect(await db.run(query)).toEqual([
      { size: "SHORT", books: 3, total: "31.35" },
      { size: "LONG", books: 3, total: "25.10" },
    ]);
  });

  test("aggregates take distinct and filter", async () => {
    const query = from(book).select((b) => [
      count(b.pages),
      countDistinct(b.pages),
      sum(b.pages).distinct(),
      count().filter(b.price.lt("1")),
      sum(b.price).filter(b.authorId.eq(4)),
      avg(b.pages).filter(b.authorId.eq(2)),
      min(b.published),
      max(b.title),
      fn.every(b.pages.gt(100)),
      fn.some(b.pages.gt(100)),
      fn.stringAgg(b.title, ", ").orderBy([b.title.desc()]).filter(b.authorId.eq(1)),
    ]);
    expect(await db.run(query.one())).toEqual([
      6,
      3,
      500,
      2,
      "0.30",
      190,
      "2019-12-31",
      "tides",
      false,
      true,
      "notes, looms, engines",
    ]);
  });

  test("over no rows a count is 0 and every other aggregate is null", async () => {
    const none = from(book).where((b) => b.id.lt(0));
    const all = (b) => [
      count(),
      countDistinct(b.id),
      sum(b.pages),
      sum(b.price),
      avg(b.pages),
      min(b.title),
      fn.every(b.id.gt(0)),
    ];
    expect(await db.run(none.select(all))).toEqual([[0, 0, null, null, null, null, null]]);
    expect(await db.run(none.groupBy((b) => b.authorId).select(all))).toEqual([]);
  });

  test("an aggregate in a subquery belongs to that subquery, or is refused, when it names only outer columns", async () => {
    const outcome = await db.try(
      authors.select((a) =>
        a
          .books()
          .select(() => sum(a.id))
          .scalar(),
      ),
    );
    expect(outcome.ok ? outcome.value : outcome.error.code).toEqual(
      outcome.ok ? [3, 4, 3, 8, null] : "invalid_request",
    );
  });

  test("a grouped query can be joined, filtered and counted", async () => {
    const totals = from(book)
      .groupBy((b) => b.authorId)
      .select((b) => ({ authorId: b.authorId, pages: sum(b.pages) }));
    const query = authors.innerJoin(totals, (a, t) => t.authorId.eq(a.id)).where((_, t) => t.pages.gt(400));
    expect(await db.batch([query.select((a, t) => [a.name, t.pages]), totals.count()])).toEqual([
      [
        ["ada", 420],
        ["dee", 420],
      ],
      4,
    ]);
  });

  test.for([
    ["union", "UNION"],
    ["unionAll", "UNION ALL"],
    ["intersect", "INTERSECT"],
    ["except", "EXCEPT"],
  ])("%s agrees with SQL", async ([method, operator]) => {
    const pages = (authorId) =>
      from(book)
        .where((b) => b.authorId.eq(authorId))
        .select((b) => ({ pages: b.pages }));
    const combined = `SELECT pages FROM book WHERE author_id = 1 ${operator} SELECT pages FROM book WHERE author_id = 2`;
    expect(
      await db.run(
        pages(1)
          [method](pages(2))
          .orderBy((row) => row.pages),
      ),
    ).toEqual(await sql(`SELECT * FROM (${combined}) AS s ORDER BY pages NULLS LAST`));
  });

  test("set operations combine from left to right, however many there are, each with its own limit", async () => {
    const only = (id) =>
      from(book)
        .where((b) => b.id.eq(id))
        .select((b) => ({ id: b.id }));
    const sorted = (query) => ids(query.orderBy((row) => row.id));
    expect(await sorted(only(1).union(only(2)).intersect(only(2)))).toEqual([2]);
    expect(await sorted([1, 2, 3, 4, 5, 6, 7].map(only).reduce((a, b) => a.unionAll(b)))).toEqual([
      1, 2, 3, 4, 5, 6, 7,
    ]);
    const edge = (direction) =>
      from(book)
        .orderBy((b) => b.id[direction]())
        .select((b) => ({ id: b.id }))
        .limit(2);
    expect(await sorted(edge("asc").union(edge("desc")))).toEqual([1, 2, 7, 8]);
  });

  test("recursion follows a chain of mentors as far as its depth bound", async () => {
    const chain = (maxDepth) =>
      recursive(
        from(author)
          .where((a) => a.id.eq(4))
          .select((a) => ({ next: a.mentorId, path: a.name, level: 0 })),
        (previous) =>
          from(previous)
            .innerJoin(author, (p, a) => a.id.eq(p.next))
            .select((p, a) => ({ next: a.mentorId, path: fn.concat(p.path, "<", a.name), level: p.level.add(1) })),
        { maxDepth },
      )
        .orderBy((row) => row.level)
        .select((row) => row.path);
    expect(await db.run(chain(10))).toEqual(["dee", "dee<cyd", "dee<cyd<ben", "dee<cyd<ben<ada"]);
    expect(await db.run(chain(1))).toEqual(["dee", "dee<cyd"]);
  });

  const order = "PARTITION BY author_id ORDER BY id";
  const byAuthor = (b, frame?) => ({ partitionBy: [b.authorId], orderBy: [b.id.asc()], frame });
  const byPages = (b, frame?) => ({ orderBy: [b.pages.asc()], frame });
  test.for([
    [`row_number() OVER (${order})`, (b) => fn.rowNumber().over(byAuthor(b))],
    ["rank() OVER (ORDER BY pages NULLS LAST)", (b) => fn.rank().over(byPages(b))],
    ["dense_rank() OVER (ORDER BY pages NULLS LAST)", (b) => fn.denseRank().over(byPages(b))],
    ["percent_rank() OVER (ORDER BY pages NULLS LAST)", (b) => fn.percentRank().over(byPages(b))],
    ["cume_dist() OVER (ORDER BY pages NULLS LAST)", (b) => fn.cumeDist().over(byPages(b))],
    ["ntile(3) OVER (ORDER BY id)", (b) => fn.ntile(3).over({ orderBy: [b.id] })],
    [`lag(pages) OVER (${order})`, (b) => fn.lag(b.pages).over(byAuthor(b))],
    [`lead(pages, 2) OVER (${order})`, (b) => fn.lead(b.pages, 2).over(byAuthor(b))],
    [`first_value(pages) OVER (${order})`, (b) => fn.firstValue(b.pages).over(byAuthor(b))],
    [`nth_value(id, 2) OVER (${order})`, (b) => fn.nthValue(b.id, 2).over(byAuthor(b))],
    [
      `last_value(id) OVER (${order} ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)`,
      (b) => fn.lastValue(b.id).over(byAuthor(b, { unit: "rows", start: 0, end: null })),
    ],
    ["sum(pages) OVER ()", (b) => sum(b.pages).over()],
    [
      `sum(pages) OVER (${order} ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING)`,
      (b) => sum(b.pages).over(byAuthor(b, { unit: "rows", start: -1, end: 1 })),
    ],
    [
      "count(*) OVER (ORDER BY pages NULLS LAST RANGE BETWEEN 50 PRECEDING AND CURRENT ROW)",
      (b) => count().over(byPages(b, { unit: "range", start: -50, end: 0 })),
    ],
    [
      "count(*) OVER (ORDER BY pages NULLS LAST GROUPS BETWEEN 1 FOLLOWING AND 2 FOLLOWING)",
      (b) => count().over(byPages(b, { unit: "groups", start: 1, end: 2 })),
    ],
  ])("%s agrees with SQL", async ([text, window]) => {
    const expected = await column(`SELECT ${text} FROM book ORDER BY id`);
    expect(await db.run(books.select(window))).toEqual(expected.map((value) => value && Number(value)));
  });

  test("a window ranks groups, and can be filtered from outside", async () => {
    const ranked = from(book)
      .groupBy((b) => b.authorId)
      .select((b) => ({ id: b.authorId, rank: fn.rank().over({ orderBy: [sum(b.price).desc()] }) }));
    expect(
      await ids(
        from(ranked)
          .where((r) => r.rank.lte(2))
          .orderBy((r) => r.rank),
      ),
    ).toEqual([1, 3]);
  });
});
