import { fn, from, insert, jsonNull, max, sum } from "querygate";
import { beforeEach, describe, expect, test } from "vitest";
import { codeOf, failureOf, onEachEngine } from "./each-engine.ts";

const script = `
  CREATE TABLE cell (id SERIAL, n integer, big bigint, price numeric(10,2), huge numeric(40,10), ratio double precision,
    flag boolean, text text, raw BYTES, day date, at timestamp, instant timestamptz, doc DOCUMENT);`;

onEachEngine({ script }, ({ db, tables: { cell }, sql, column, postgres }) => {
  beforeEach(() => sql("DELETE FROM cell"));
  const store = (row) => db.run(insert(cell).values(row));
  const cells = from(cell).orderBy((c) => c.id);
  const stored = (name) => column(`SELECT CAST(${name} AS text) FROM cell ORDER BY id`);

  /** The column's values, which must be the same at the top level, in a nested row and through a derived source. */
  async function read(name: string) {
    const values = cells.select((c) => c[name]);
    const [top, nested, derived] = await db.batch([
      values,
      cells.select(() => ({ values })).first(),
      from(cells.limit(99))
        .orderBy((c) => c.id)
        .select((c) => c[name]),
    ]);
    expect([nested.values, derived]).toEqual([top, top]);
    return top;
  }

  test("9007199254740993 is exact, in and out", async () => {
    await store([{ big: 9007199254740993n }, { big: 9007199254740992n }]);
    expect(await stored("big")).toEqual(["9007199254740993", "9007199254740992"]);
    expect(await read("big")).toEqual([9007199254740993n, 9007199254740992n]);
    expect(
      await db.batch([
        cells.where((c) => c.big.in([9007199254740993n])).count(),
        from(cell)
          .select((c) => sum(c.big))
          .one(),
      ]),
    ).toEqual([1, 18014398509481985n]);
  });

  test("a 30-digit decimal is exact on Postgres, and refused by a SQLite column that would round it", async () => {
    const huge = "12345678901234567890.1234567891";
    if (!postgres) return expect(await codeOf(store({ huge }))).toBe("invalid_value");
    await store({ huge });
    expect([await stored("huge"), await read("huge")]).toEqual([[huge], [huge]]);
  });

  test("a decimal takes a number too, is padded to its scale, and is never cut", async () => {
    await store([{ price: 1.5 }, { price: "2" }, { price: "-0.07" }]);
    expect(await read("price")).toEqual(["1.50", "2.00", "-0.07"]);
    expect(await codeOf(store({ price: "1.005" }))).toBe("invalid_value");
  });

  test("a whole number is stored as an integer", async () => {
    await store({ n: 1, text: fn.cast(1, "text") });
    expect([await stored("n"), await stored("text")]).toEqual([["1"], ["1"]]);
  });

  test("a float keeps all 17 digits, and the infinities", async () => {
    const floats = [0.1 + 0.2, 5e-324, 1.7976931348623157e308, 1e21, 3, Infinity, -Infinity];
    await store(floats.map((ratio) => ({ ratio })));
    expect(await read("ratio")).toEqual(floats);
  });

  test("NaN is kept on Postgres, and refused on SQLite", async () => {
    if (!postgres) return expect(await codeOf(store({ ratio: Number.NaN }))).toBe("invalid_value");
    await store({ ratio: Number.NaN });
    expect(await read("ratio")).toEqual([Number.NaN]);
  });

  test("text that looks like something else stays text", async () => {
    const texts = ['{"a":1}', "[1]", "null", "1.0", "true", "2024-01-01 00:00:00", "\\x00", ""];
    await store(texts.map((text) => ({ text })));
    expect([await stored("text"), await read("text")]).toEqual([texts, texts]);
  });

  test("a NUL character in text is refused", async () => {
    expect(await failureOf(store({ text: "a\0b" }))).toMatchObject({
      code: "invalid_value",
      message: expect.stringMatching(/NUL/),
    });
    expect(await codeOf(db.run(cells.where((c) => c.text.eq("a\0b"))))).toBe("invalid_value");
  });

  test("bytes and booleans are themselves at every depth", async () => {
    await store([{ raw: new Uint8Array([0, 92, 255]), flag: true }, { raw: new Uint8Array(), flag: false }, {}]);
    expect(await column("SELECT length(raw) FROM cell ORDER BY id")).toEqual([3, 0, null]);
    expect(await read("raw")).toEqual([new Uint8Array([0, 92, 255]), new Uint8Array(), null]);
    expect(await read("flag")).toEqual([true, false, null]);
    expect(await db.run(cells.select((c) => fn.length(c.raw)))).toEqual([3, 0, null]);
  });

  test("JSON null and SQL NULL are kept apart", async () => {
    await store([{ doc: jsonNull }, { doc: null }, { doc: "null" }, { doc: 1 }]);
    expect(await stored("doc")).toEqual(["null", null, '"null"', "1"]);
    const docs = await read("doc");
    expect(docs).toEqual([jsonNull, null, "null", 1]);
    expect(await db.run(cells.select((c) => c.doc.isNull()))).toEqual([false, true, false, false]);
  });

  test("no date or time shifts, though the process and the session are outside UTC", async () => {
    expect(new Date(2024, 0, 1).getTimezoneOffset()).not.toBe(0);
    if (postgres) expect(await column("SHOW timezone")).not.toEqual(["UTC"]);
    // In the session's zone, this wall-clock time does not exist.
    await store({ day: "2024-03-10", at: "2024-03-10T02:30:00", instant: "2024-03-10T08:15:00+05:45" });
    await store({ instant: new Date("2024-03-10T02:30:00.250Z") });
    expect(await stored("at")).toEqual(["2024-03-10 02:30:00", null]);
    expect([await read("day"), await read("at"), await read("instant")]).toEqual([
      ["2024-03-10", null],
      ["2024-03-10T02:30:00", null],
      ["2024-03-10T02:30:00Z", "2024-03-10T02:30:00.25Z"],
    ]);
  });

  test("a timestamp just read, with its microseconds, finds its row", async () => {
    await sql(`INSERT INTO cell (id, at, instant) VALUES
      (1, '2024-02-29 13:05:00.123456', '2024-02-29 13:05:00.123456${postgres ? "+00" : ""}'),
      (2, '2024-02-29 13:05:00.123457', '2024-02-29 13:05:00.123457${postgres ? "+00" : ""}')`);
    for (const name of ["at", "instant"]) {
      const [first] = await read(name);
      expect(first).toMatch(/^2024-02-29T13:05:00\.123456Z?$/);
      expect(await db.run(cells.where((c) => c[name].eq(first)).select((c) => c.id))).toEqual([1]);
    }
  });

  test.runIf(!postgres)("SQLite gives back what a column holds, and never rounds an integer", async () => {
    await sql("INSERT INTO cell (id, n, price) VALUES (1, 1.5, 1.005)");
    expect([await read("n"), await read("price")]).toEqual([[1.5], ["1.005"]]);
    await sql("UPDATE cell SET n = 9007199254740993");
    for (const query of [cells, cells.select(() => ({ rows: cells }))]) {
      expect(await failureOf(db.run(query))).toMatchObject({
        code: "out_of_range",
        message: expect.stringMatching(/\bn\b/),
      });
    }
  });
});

/** The same three days at 10:30, as real files spell them. */
const spellings: Record<string, (iso: string, index: number) => string | number> = {
  spaced: (iso) => iso.replace("T", " "),
  plain: (iso) => iso,
  milli: (iso) => `${iso.replace("T", " ")}.000`,
  zulu: (iso) => `${iso}.000Z`,
  offset: (iso) => `${iso}+00:00`,
  seconds: (iso) => Date.parse(`${iso}Z`) / 1000,
  millis: (iso) => Date.parse(`${iso}Z`),
  julian: (iso) => Date.parse(`${iso}Z`) / 86_400_000 + 2440587.5,
  mixed: (iso, index) => [spellings.zulu, spellings.spaced, spellings.seconds, spellings.spaced][index](iso, index),
};
const days = ["2021-01-30T10:30:00", "2021-01-31T10:30:00", "2021-02-01T10:30:00"];
const spelled = Object.entries(spellings).map(
  ([name, spell]) => `CREATE TABLE ${name} (id SERIAL, at DATETIME);
    INSERT INTO ${name} (at) VALUES ${days.map((day, i) => `(${JSON.stringify(spell(day, i)).replaceAll('"', "'")})`)};`,
);

onEachEngine({ script: spelled.join("\n"), dialect: "sqlite" }, ({ db, tables, column }) => {
  describe.for(Object.keys(spellings))("timestamps spelled as %s", (name) => {
    const rows = from(tables[name])
      .where((t) => t.id.lte(3))
      .orderBy((t) => t.at);
    const ids = (condition) => rows.where((t) => condition(t.at)).select((t) => t.id);

    test("are read, filtered, computed with and joined as ISO text", async () => {
      expect(
        await db.batch([
          rows.select((t) => t.at),
          ids((at) => at.eq(days[1])),
          ids((at) => at.gte(days[1])),
          ids((at) => at.lt("2021-01-31T10:30:00.5")),
          ids((at) => at.in([days[0], days[2]])),
          ids((at) =>
            at.in(
              from(tables.plain)
                .where((p) => p.id.eq(3))
                .select((p) => p.at),
            ),
          ),
          rows.innerJoin(tables.millis, (t, other) => other.at.eq(t.at)).select((_, other) => other.id),
          rows.select((t) => [fn.day(t.at), fn.dateAdd(t.at, 1, "month"), fn.coalesce(t.at, days[2])]).first(),
          from(rows)
            .select((t) => max(t.at))
            .one(),
        ]),
      ).toEqual([days, [2], [2, 3], [1, 2], [1, 3], [3], [1, 2, 3], [30, "2021-02-28T10:30:00", days[0]], days[2]]);
      expect(
        await Array.fromAsync(
          db.iterate(
            rows.select((t) => t.id),
            { size: 1 },
          ),
        ),
      ).toEqual([1, 2, 3]);
    });

    test("are written in the same spelling, from a value or from an expression", async () => {
      const later = "2021-03-01T10:30:00";
      await db.run(
        insert(tables[name]).values([{ at: later }, { at: fn.dateAdd(fn.cast(days[2], "timestamp"), 1, "month") }]),
      );
      const expected = spellings[name](later, 3);
      expect(await column(`SELECT at FROM ${name} WHERE id > 3`)).toEqual([expected, expected]);
    });
  });
});

const textDecimals = `CREATE TABLE sum (id SERIAL, amount "DECIMAL TEXT"); INSERT INTO sum VALUES (1, '9'), (2, '10.5');`;

onEachEngine({ script: textDecimals, dialect: "sqlite" }, ({ db, tables }) => {
  test("a decimal column of TEXT affinity keeps 30 digits, and still sorts as a number", async () => {
    const huge = "12345678901234567890.1234567891";
    await db.run(insert(tables.sum).values({ amount: huge }));
    const amounts = from(tables.sum)
      .orderBy((s) => s.amount)
      .select((s) => s.amount);
    expect(await db.run(amounts)).toEqual(["9", "10.5", huge]);
    expect(await db.run(amounts.where((s) => s.amount.gt("9.5")).select((s) => [s.amount, amounts.offset(2)]))).toEqual(
      [
        ["10.5", [huge]],
        [huge, [huge]],
      ],
    );
  });
});
