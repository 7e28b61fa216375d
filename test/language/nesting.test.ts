import { count, from, max } from "querygate";
import { expect, test } from "vitest";
import { serve } from "../support/gateway.ts";
import { codeOf, onEachEngine } from "./each-engine.ts";
import { library } from "./library.ts";

const wideColumns = Array.from({ length: 60 }, (_, i) => `c${i}`);
const longName = "a_name_that_comes_close_to_the_sixty_three_bytes_of_postgres";

const script = `${library}
  CREATE TABLE wide (id SERIAL, ${wideColumns.map((name, i) => `${name} integer DEFAULT ${i}`)});
  INSERT INTO wide (id) VALUES (1);
  CREATE TABLE ${longName} (id SERIAL, ${longName} text);
  INSERT INTO ${longName} VALUES (1, 'deep');`;

onEachEngine({ script }, ({ db, tables, sql, database }) => {
  const { author, book, reply, wide } = tables;
  const authors = from(author).orderBy((a) => a.id);

  test("sorted children keep their order and limit when they have children of their own, in one call", async () => {
    const query = authors.select((a) => ({
      name: a.name,
      books: a
        .books()
        .where((b) => b.title.ne("looms"))
        .orderBy((b) => b.title.desc())
        .limit(2)
        .select((b) => ({
          title: b.title,
          readers: b
            .reviews()
            .orderBy((r) => r.reader.desc())
            .select((r) => r.reader),
        })),
    }));
    const books = await sql("SELECT * FROM book WHERE title <> 'looms' ORDER BY title DESC");
    const reviews = await sql("SELECT * FROM review ORDER BY reader DESC");
    const expected = (await sql("SELECT * FROM author ORDER BY id")).map(({ id, name }) => ({
      name,
      books: books
        .filter((b) => b.author_id === id)
        .slice(0, 2)
        .map((b) => ({ title: b.title, readers: reviews.filter((r) => r.book_id === b.id).map((r) => r.reader) })),
    }));
    const calls = database.calls;
    expect(await db.run(query)).toEqual(expected);
    expect(database.calls).toBe(calls + 1);
  });

  test("a to-one relation is a row or null, over a composite key too", async () => {
    expect(await db.run(authors.select((a) => a.mentor()).limit(2))).toEqual([
      null,
      { id: 1, name: "ada", country: "uk", mentorId: null },
    ]);
    expect(
      await db.run(
        from(reply)
          .orderBy((p) => p.id)
          .select((p) => p.review().select((r) => r.stars)),
      ),
    ).toEqual([5, 3, 4, 5]);
  });

  test("a nested row whose only field is NULL is still present", async () => {
    const query = from(book)
      .where((b) => b.id.eq(6))
      .select((b) => b.author().select((a) => ({ country: a.country })));
    expect(await db.run(query)).toEqual([{ country: null }]);
  });

  test("parents can be filtered and sorted by an aggregate of their children", async () => {
    const query = from(author)
      .where((a) => a.books().count().gte(2))
      .orderBy((a) =>
        a
          .books()
          .select((b) => max(b.published))
          .scalar()
          .desc(),
      )
      .select((a) => a.name);
    expect(await db.run(query)).toEqual(["dee", "ada", "ben"]);
  });

  test("children can be grouped, and groups can have children", async () => {
    const byPages = (a) =>
      a
        .books()
        .groupBy((b) => b.pages)
        .orderBy((b) => b.pages)
        .select((b) => [b.pages, count()]);
    expect(await db.run(authors.select(byPages).first())).toEqual([
      [120, 1],
      [300, 1],
      [null, 1],
    ]);
    const groups = from(book)
      .groupBy((b) => b.authorId)
      .orderBy((b) => b.authorId);
    expect(await db.run(groups.select((b) => [b.author().select((a) => a.name), count()]).limit(2))).toEqual([
      ["ada", 3],
      ["ben", 2],
    ]);
  });

  test("deep nesting with long names needs no long alias", async () => {
    const [name, table] = Object.entries(tables).find(([key]) => key.length > 40);
    const level = (depth, id) =>
      from(table)
        .where((row) => row.id.eq(id))
        .select((row) => ({ [longName]: depth === 0 ? row[name] : level(depth - 1, row.id) }));
    const expected = (depth) => [{ [longName]: depth === 0 ? "deep" : expected(depth - 1) }];
    expect(await db.run(level(6, 1))).toEqual(expected(6));
  });

  test("a row may have 120 columns, nested or not", async () => {
    const fields = (cell) => Object.fromEntries(Array.from({ length: 120 }, (_, i) => [`f${i}`, cell(i)]));
    const query = from(wide).select((w) =>
      fields((i) => (i < 60 ? w[`c${i}`] : w[`c${i - 60}`].add(w.c30).add(w.c30))),
    );
    const row = fields((i) => i);
    expect(await db.run(from(wide).select(() => ({ list: query, first: query.first() })))).toEqual([
      { list: [row], first: row },
    ]);
    expect(await db.run(query)).toEqual([row]);
  });

  test("a result key is an ordinary own key, and never reaches SQL", async () => {
    const keys = ["__proto__", "constructor", `it's "quoted"; --`, "$1", "?", ""];
    const statements: string[] = [];
    const watched = await serve(database, undefined, { onQuery: (event) => statements.push(JSON.stringify(event)) });
    const keyed = (value) => Object.fromEntries(keys.map((key) => [key, value]));
    const row = await watched.client().run(
      authors
        .select((a) => ({ top: keyed(a.name), nested: a.mentor().select((m) => keyed(m.name)) }))
        .offset(1)
        .first(),
    );
    expect([Object.entries(row.top), Object.entries(row.nested)]).toEqual([
      Object.entries(keyed("ben")),
      Object.entries(keyed("ada")),
    ]);
    expect(Object.getPrototypeOf(row.top)).toBe(Object.prototype);
    expect(statements.join()).toMatch(/SELECT/);
    expect(statements.join()).not.toMatch(/__proto__|quoted/);
  });

  test("a result is never cut short: nested rows count against the row limit", async () => {
    const limited = (await serve(database, undefined, { limits: { rows: 7 } })).client();
    expect(await limited.run(from(book).limit(7))).toHaveLength(7);
    expect(await codeOf(limited.run(from(book)))).toBe("too_many_rows");
    expect(await codeOf(limited.run(from(book).limit(8)))).toBe("too_many_rows");
    expect(await codeOf(limited.run(authors.select((a) => a.books())))).toBe("too_many_rows");
    expect(await codeOf(limited.run(authors.select(() => from(book)).first()))).toBe("too_many_rows");
    expect(await limited.run(from(book).count())).toBe(8);
  });
});
