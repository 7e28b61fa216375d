import { and, avg, fn, from, jsonNull, not, or, sum, when } from "querygate";
import { expect, test } from "vitest";
import { codeOf, onEachEngine } from "./each-engine.ts";

const script = `
  CREATE TABLE sample (
    id SERIAL, n integer, top integer, absent integer, big bigint, price numeric(10,2), ratio double precision, yes boolean,
    word text, blank text, raw BYTES, day date, at timestamp, doc DOCUMENT
  );
  INSERT INTO sample (id, n, top, big, price, ratio, yes, word, day, at, doc) VALUES (
    1, -7, 2147483647, 9007199254740993, 12.35, 2.5, true, ' Añb%_\\ ', '2024-01-31', '2024-02-29 13:05:09',
    '{"a": {"b": [10, "x", true, null]}, "a.b": 1, "q\\"k": 2, "$": 3, "0": 4, "[0]": 5, "back\\\\slash": 6, "": 7, "s": "12", "t": "[1]"}'
  );
  CREATE TABLE phrase (id SERIAL, text text);
  INSERT INTO phrase VALUES (1, '100%'), (2, '100x'), (3, 'a_b'), (4, 'axb'), (5, 'c\\d'), (6, 'cd'), (7, 'A_B'), (8, '[a]*?'), (9, NULL);`;

/** Each expression with the value that it must have, worked out from the contract. */
const answers: Record<string, [(s) => unknown, unknown][]> = {
  "comparisons and logic are three-valued": [
    [
      (s) => [s.n.eq(-7), s.n.ne(-7), s.n.lt(-7), s.n.lte(-7), s.n.gt(-8), s.n.gte(-6)],
      [true, false, false, true, true, false],
    ],
    [
      (s) => [s.n.between(-7, -7), s.n.between(0, -9), s.n.between(s.absent, 0), s.n.between(s.absent, -8)],
      [true, false, null, false],
    ],
    [(s) => [s.absent.eq(1), s.absent.isNull(), s.absent.isNotNull(), s.absent.in([1])], [null, true, false, null]],
    [
      (s) => [s.absent.isDistinctFrom(1), s.absent.isDistinctFrom(s.absent), s.n.isDistinctFrom(-7)],
      [true, false, false],
    ],
    [
      (s) => [and(), or(), not(s.yes), and(s.yes, s.absent.eq(1)), or(s.yes, s.absent.eq(1))],
      [true, false, false, null, true],
    ],
    [
      (s) => [s.n.gt(-7.5), s.n.in([-7, 3_000_000_000]), s.big.eq(9007199254740992n), s.price.gt("12.349")],
      [true, true, false, true],
    ],
  ],
  "whole numbers divide toward zero, and nothing divides by zero": [
    [
      (s) => [s.n.add(2), s.n.sub(2), s.n.mul(2), s.n.div(2), s.n.mod(4), fn.neg(s.n), fn.abs(s.n)],
      [-5, -9, -14, -3, -3, 7, 7],
    ],
    [(s) => [s.n.div(0), s.n.mod(0), s.ratio.div(0), s.price.div(0), s.big.div(0n)], [null, null, null, null, null]],
    [(s) => [s.top.add(1), s.top.mul(s.n), s.absent.add(1)], [2147483648, -15032385529, null]],
    [
      (s) => [s.big.add(2n), s.big.div(3n), s.big.mod(10n), sum(s.big).over()],
      [9007199254740995n, 3002399751580331n, 3n, 9007199254740993n],
    ],
  ],
  "mixed numbers widen": [
    [
      (s) => [s.n.mul(0.5), s.n.div(s.ratio), s.n.add(s.big), s.price.add(s.n), s.price.mul(s.ratio)],
      [-3.5, -2.8, 9007199254740986n, "5.35", 30.875],
    ],
    [(s) => [fn.coalesce(s.n, s.ratio).div(2), fn.cast(s.n, "float").div(2)], [-3.5, -3.5]],
    [(s) => [s.price.mul(3), s.price.mul(s.price), s.price.sub("0.005")], ["37.05", "152.5225", "12.345"]],
  ],
  "rounding takes halves away from zero": [
    [
      (s) => [fn.round(s.ratio), fn.round(fn.neg(s.ratio)), fn.round(s.ratio.div(20), 2), fn.round(s.n)],
      [3, -3, 0.13, -7],
    ],
    [(s) => [fn.round(s.price, 1), fn.round(s.price), fn.round(s.big)], ["12.4", "12", 9007199254740993n]],
    [
      (s) => [fn.floor(s.ratio), fn.ceil(s.ratio), fn.floor(fn.neg(s.ratio)), fn.ceil(fn.neg(s.ratio)), fn.floor(s.n)],
      [2, 3, -3, -2, -7],
    ],
    [(s) => [fn.round(s.price.div(4), 3), fn.round(avg(s.price).over(), 2), avg(s.n).over()], ["3.088", "12.35", -7]],
  ],
  "choices skip NULLs": [
    [
      (s) => [fn.coalesce(s.absent, s.n, 1), fn.coalesce(s.blank, "none"), fn.nullIf(s.n, -7), fn.nullIf(s.n, 1)],
      [-7, "none", null, -7],
    ],
    [(s) => [fn.least(s.absent, s.n, 3), fn.greatest(s.absent, s.n, 3), fn.least(s.absent, s.absent)], [-7, 3, null]],
    [(s) => [when(s.absent.gt(0), "a").when(s.yes, "b").otherwise("c"), when(not(s.yes), 1)], ["b", null]],
  ],
  "text functions count characters from 1": [
    [(s) => fn.substring(s.word, sum(s.n.add(9)).over(), 1), "A"],
    [
      (s) => [fn.trim(s.word), fn.trimStart(s.word), fn.trimEnd(s.word), fn.length(s.word)],
      ["Añb%_\\", "Añb%_\\ ", " Añb%_\\", 8],
    ],
    [() => [fn.upper("aB"), fn.lower("aB"), fn.trim("\ta "), fn.length("😀")], ["AB", "ab", "\ta", 1]],
    [
      (s) => [
        fn.substring(s.word, 3, 2),
        fn.substring(s.word, 7),
        fn.substring(s.word, 0, 3),
        fn.substring(s.word, 99),
      ],
      ["ñb", "\\ ", " Añ", ""],
    ],
    [(s) => [fn.position(s.word, "b"), fn.position(s.word, "B"), fn.replace(s.word, "%_", "$&")], [4, 0, " Añb$&\\ "]],
    [(s) => [fn.concat("<", s.word, ">"), fn.concat(s.word, s.blank)], ["< Añb%_\\ >", null]],
  ],
  "casts go between text, numbers and dates": [
    [
      (s) => [s.n, s.big, s.price, s.day].map((value) => fn.cast(value, "text")),
      ["-7", "9007199254740993", "12.35", "2024-01-31"],
    ],
    [
      () => [
        fn.cast("42", "integer"),
        fn.cast("9007199254740993", "bigint"),
        fn.cast("2.5", "float"),
        fn.cast("2.5", "decimal"),
      ],
      [42, 9007199254740993n, 2.5, "2.5"],
    ],
    [
      (s) => [fn.cast(s.at, "date"), fn.cast(s.day, "timestamp"), fn.cast(s.at, "timestamptz")],
      ["2024-02-29", "2024-01-31T00:00:00", "2024-02-29T13:05:09Z"],
    ],
    [
      (s) => [
        fn.cast(s.at, "text"),
        fn.cast(s.ratio, "integer"),
        fn.cast(s.price, "integer"),
        fn.cast(s.absent, "text"),
      ],
      ["2024-02-29T13:05:09", 2, 12, null],
    ],
  ],
  "a cast moves text with an offset to UTC": [
    [() => fn.cast("2024-02-29T13:05:09+02:00", "timestamp"), "2024-02-29T11:05:09"],
  ],
  "dates have parts, and weeks start on Monday": [
    [
      (s) => [fn.year, fn.month, fn.day, fn.hour, fn.minute, fn.second, fn.dayOfWeek].map((part) => part(s.at)),
      [2024, 2, 29, 13, 5, 9, 4],
    ],
    [
      (s) => [fn.dayOfWeek(fn.dateAdd(s.day, 4, "day")), fn.year(s.day), fn.hour(fn.cast(s.at, "timestamptz"))],
      [7, 2024, 13],
    ],
    [
      (s) => ["year", "quarter", "month", "week", "day"].map((unit) => fn.dateTrunc(s.day, unit)),
      ["2024-01-01", "2024-01-01", "2024-01-01", "2024-01-29", "2024-01-31"],
    ],
    [
      (s) => ["week", "hour", "minute"].map((unit) => fn.dateTrunc(s.at, unit)),
      ["2024-02-26T00:00:00", "2024-02-29T13:00:00", "2024-02-29T13:05:00"],
    ],
    [(s) => fn.dateTrunc(fn.cast(s.at, "timestamptz"), "day"), "2024-02-29T00:00:00Z"],
  ],
  "adding months stops at the month's end": [
    [
      (s) => [fn.dateAdd(s.day, 1, "month"), fn.dateAdd(s.day, 1, "quarter"), fn.dateAdd(s.day, s.n, "week")],
      ["2024-02-29", "2024-04-30", "2023-12-13"],
    ],
    [
      (s) => [fn.dateAdd(s.at, -1, "year"), fn.dateAdd(s.at, 11, "hour"), fn.dateAdd(s.at, s.absent, "day")],
      ["2023-02-28T13:05:09", "2024-03-01T00:05:09", null],
    ],
    // The session's zone moves its clocks in these 30 days.
    [(s) => fn.dateAdd(fn.cast(s.at, "timestamptz"), 30, "day"), "2024-03-30T13:05:09Z"],
    [
      (s) => [fn.secondsBetween(s.at, "2024-02-29T13:06:10.5"), fn.secondsBetween(s.day, "2024-01-30")],
      [61.5, -86_400],
    ],
  ],
  "a JSON path gives a value of the type asked for, or NULL": [
    [
      (s) => [fn.jsonGet(s.doc, "a"), fn.jsonGet(s.doc, "a", "b", 1), fn.jsonGet(s.doc, "t")],
      [{ b: [10, "x", true, null] }, "x", "[1]"],
    ],
    [
      (s) => [fn.jsonGet(s.doc, "a", "b", 3), fn.jsonGet(s.doc, "a", "b", 4), fn.jsonGet(s.doc, "a", "b", 2)],
      [jsonNull, null, true],
    ],
    [(s) => [0, 1, 2, 3].map((i) => fn.jsonText(s.doc, "a", "b", i)), [null, "x", null, null]],
    [(s) => [0, 1, 2, 3].map((i) => fn.jsonNumber(s.doc, "a", "b", i)), [10, null, null, null]],
    [(s) => [0, 1, 2, 3].map((i) => fn.jsonBoolean(s.doc, "a", "b", i)), [null, null, true, null]],
    [
      (s) => [
        fn.jsonNumber(s.doc, "s"),
        fn.jsonText(s.doc, "a"),
        fn.jsonGet(s.doc, 0),
        fn.jsonGet(s.doc, "a", "b", "0"),
      ],
      [null, null, null, null],
    ],
  ],
  "a JSON key is literal, whatever it holds": [
    [(s) => ["a.b", "$", "0", "[0]", ""].map((key) => fn.jsonNumber(s.doc, key)), [1, 3, 4, 5, 7]],
    [(s) => ['q"k', "back\\slash"].map((key) => fn.jsonNumber(s.doc, key)), [2, 6]],
  ],
};

onEachEngine({ script }, ({ db, tables: { sample, phrase }, postgres, database }) => {
  const compute = (expression) => from(sample).select(expression).one();
  const matching = (condition) =>
    db.run(
      from(phrase)
        .where((p) => condition(p.text))
        .orderBy((p) => p.id)
        .select((p) => p.text),
    );

  test.for(Object.entries(answers))("%s", async ([, cases]) => {
    for (const [expression, expected] of cases) {
      const query = from(sample).select(expression);
      const outcome = await db.try(
        from(sample)
          .select(() => ({ nested: query.first() }))
          .one(),
      );
      expect.soft(outcome, `nested: ${expression}`).toEqual({ ok: true, value: { nested: expected } });
      expect.soft(await db.try(query.one()), `${expression}`).toEqual({ ok: true, value: expected });
    }
  });

  test("contains, startsWith and endsWith match literally", async () => {
    expect(await matching((text) => text.endsWith("0%"))).toEqual(["100%"]);
    expect(await matching((text) => text.startsWith("a_"))).toEqual(["a_b"]);
    expect(await matching((text) => text.contains("\\"))).toEqual(["c\\d"]);
    expect(await matching((text) => text.contains("[a]*?"))).toEqual(["[a]*?"]);
    expect(await matching((text) => text.endsWith(""))).toHaveLength(8);
    expect(
      await matching((text) => text.contains("long enough to pass the fifty bytes that D1 allows in a pattern")),
    ).toEqual([]);
  });

  test("like is case-sensitive, ilike is not, and a backslash escapes", async () => {
    expect(await matching((text) => text.like("a_b"))).toEqual(["a_b", "axb"]);
    expect(await matching((text) => text.like("a\\_b"))).toEqual(["a_b"]);
    expect(await matching((text) => text.ilike("a\\_b"))).toEqual(["a_b", "A_B"]);
    expect(await matching((text) => text.like("[a]*?"))).toEqual(["[a]*?"]);
    expect(await matching((text) => text.like("%\\\\%"))).toEqual(["c\\d"]);
    expect(await matching((text) => text.notLike("%b"))).toEqual(["100%", "100x", "c\\d", "cd", "A_B", "[a]*?"]);
    expect(await codeOf(matching((text) => text.like("c\\")))).toBe("invalid_value");
  });

  test("a pattern longer than D1 allows is refused there by name", async () => {
    const long = matching((text) => text.like(`${"x".repeat(60)}%`));
    if (database.name === "d1") expect(await codeOf(long)).toBe("limit_exceeded");
    else expect(await long).toEqual([]);
  });

  test("now() is the present instant", async () => {
    const now = await db.run(compute(() => fn.now()));
    expect(now).toMatch(/Z$/);
    expect(Math.abs(Date.parse(now) - Date.now())).toBeLessThan(600_000);
  });

  test("sqrt and power are NULL where they are undefined, and SQLite refuses them", async () => {
    const roots = db.run(
      compute((s) => [
        fn.sqrt(s.n.mul(s.n)),
        fn.sqrt(s.n),
        fn.power(s.ratio, 2),
        fn.power(s.n, 0.5),
        fn.power(s.n.add(7), -1),
      ]),
    );
    if (postgres) expect(await roots).toEqual([7, null, 6.25, null, null]);
    else expect(await codeOf(roots)).toBe("unsupported");
  });

  test("a computed integer is never rounded", async () => {
    expect(await codeOf(db.run(compute((s) => s.top.mul(s.top))))).toBe("out_of_range");
  });

  test("only Postgres folds case beyond ASCII", async () => {
    expect(await db.run(compute((s) => [fn.upper(fn.substring(s.word, 2, 3)), s.word.ilike("%Ñ%")]))).toEqual(
      postgres ? ["AÑB", true] : ["AñB", false],
    );
  });
});
