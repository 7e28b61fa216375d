/** The hidden row holds the worst that each type can. No filter may raise on it, however late the rule is planned. */
import { fn, from, remove, sum } from "querygate";
import { expect, test } from "vitest";
import { onEachEngine } from "../language/each-engine.ts";

const common = `CREATE TABLE grant_ (id integer, other integer); INSERT INTO grant_ VALUES (1, 1);`;

const scripts = {
  postgres: `${common}
    CREATE TABLE t (id SERIAL, n integer, big bigint, price numeric, ratio float8, small real, word text, day date, at timestamp, doc jsonb, plain json);
    INSERT INTO t VALUES (1, 1, 1, 1, 1, 1, '1', '2020-01-01', '2020-01-01', '{"a": 1}', '{"a": 1}'),
      (2, -2147483648, -9223372036854775808, 1e400, 1e308, 'NaN', 'x\\', '5000000-01-01', 'infinity', '{"a": 1e400}', '{"a": "\\u0000"}');`,
  sqlite: `${common}
    CREATE TABLE t (id SERIAL, n integer, big bigint, price numeric, ratio real, small real, word text, day date, at timestamp, doc JSON, plain JSON);
    INSERT INTO t VALUES (1, 1, 1, 1, 1, 1, '1', '2020-01-01', '2020-01-01 00:00:00', '{"a": 1}', '{"a": 1}'),
      (2, -9223372036854775808, -9223372036854775808, 9e999, 1e308, 'x', 'x\\', NULL, NULL, '{malformed', x'ff');`,
};

const policy = ({ grant }) => ({
  tables: {
    t: {
      read: (t) =>
        from(grant)
          .where((g) => g.id.add(g.other).eq(t.id.add(1)))
          .count()
          .gt(0),
      delete: true,
    },
  },
});

const expressions = {
  "whole-number arithmetic": (t) => [
    t.n.mul(t.big),
    t.big.sub(1n),
    t.big.div(-1n),
    t.big.mod(-1n),
    fn.neg(t.big),
    fn.abs(t.big),
    fn.abs(t.n),
  ],
  "float arithmetic": (t) => [
    t.ratio.mul(t.ratio),
    t.ratio.div(1e-300),
    t.price.gt(t.ratio),
    fn.coalesce(t.price, t.ratio),
    fn.least(t.price, t.small),
  ],
  rounding: (t) => [
    fn.round(t.ratio, 2),
    fn.floor(t.price),
    fn.ceil(t.small),
    t.price.in([1.5]),
    t.small.eq(t.ratio),
    t.small.in([1]),
  ],
  "number cast": (t) =>
    ["integer", "bigint", "float", "decimal", "text"].flatMap((to) =>
      [t.word, t.big, t.price, t.ratio, t.small].map((n) => fn.cast(n, to)),
    ),
  "text function": (t) => [
    fn.substring(t.word, t.n, t.n),
    fn.position(t.word, t.word),
    t.word.contains(t.word),
    t.word.endsWith(t.word),
  ],
  "date function": (t) => [
    fn.year(t.at),
    fn.dayOfWeek(t.day),
    fn.dateTrunc(t.day, "week"),
    fn.dateAdd(t.day, t.n, "year"),
    fn.secondsBetween(t.day, t.at),
  ],
  "date cast": (t) => [
    fn.cast(t.day, "timestamp"),
    fn.cast(t.day, "timestamptz"),
    fn.cast(t.day, "text"),
    fn.cast(t.at, "text"),
    fn.cast(t.at, "date"),
  ],
  "JSON path": (t) => [
    fn.jsonNumber(t.doc, "a"),
    fn.jsonText(t.doc, "a"),
    fn.jsonText(t.plain, "a"),
    fn.jsonGet(t.plain, "a"),
    t.plain.eq({ a: 1 }),
  ],
};

for (const dialect of ["postgres", "sqlite"] as const) {
  onEachEngine({ script: scripts[dialect], dialect, policy }, ({ db, tables: { t } }) => {
    test.for(Object.entries(expressions))("no %s raises on a hidden row", async ([, make]) => {
      let count = 0;
      from(t).where((row) => {
        count = make(row).length;
        return true;
      });
      // Each in a step of its own, since one that is known to raise would shield the rest.
      const steps = Array.from({ length: count }, (_, i) =>
        from(t)
          .where((row) => make(row)[i].isDistinctFrom(make(row)[i]))
          .count(),
      );
      const outcomes = await Promise.all(steps.map((step) => db.try(step)));
      expect(outcomes.map((outcome) => outcome.error?.message ?? outcome.value)).toEqual(steps.map(() => 0));
    });

    test("nor does an aggregate, or a delete's filter", async () => {
      const overflowing = from(t)
        .innerJoin(t, (a, b) => a.id.lte(b.id))
        .select((_, b) => sum(b.big));
      expect(await db.batch([overflowing.one(), remove(t).where((row) => fn.abs(row.big).eq(0n))])).toEqual([
        1n,
        { count: 0 },
      ]);
    });
  });
}
