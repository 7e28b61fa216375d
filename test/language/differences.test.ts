/** The differences that docs/dialects.md lists, and that no other test pins. */
import { fn, from, insert, update } from "querygate";
import { beforeEach, expect, test } from "vitest";
import { onEachEngine } from "./each-engine.ts";

const script = "CREATE TABLE t (id SERIAL, n integer, short varchar(3), big bigint, at timestamp, doc DOCUMENT);";

onEachEngine({ script }, ({ db, tables: { t }, database, postgres }) => {
  beforeEach(() =>
    database.script(`DELETE FROM t;
      INSERT INTO t VALUES (1, 1, '1x', 9223372036854775807, '2024-01-01 00:00:00.123456', '{"b":1,"a":2}');`),
  );
  const compute = (expression) => from(t).select(expression).one();
  const refused = (code: string) => ({ code });

  test.for([
    [
      "a cast of text that is no number",
      () => compute((r) => fn.cast(r.short, "integer")),
      refused("invalid_value"),
      1,
    ],
    ["a cast of text that is no date", () => compute((r) => fn.cast(r.short, "date")), refused("invalid_value"), null],
    ["arithmetic beyond 64 bits", () => compute((r) => r.big.add(1n).gt(0n)), refused("out_of_range"), true],
    [
      "date arithmetic",
      () => compute((r) => fn.dateAdd(r.at, 1, "day")),
      "2024-01-02T00:00:00.123456",
      "2024-01-02T00:00:00.123",
    ],
    ["text that is too long", () => update(t).set({ short: "long" }).all(), refused("invalid_value"), { count: 1 }],
    [
      "an integer that is too large",
      () =>
        update(t)
          .set({ n: 2 ** 40 })
          .all(),
      refused("out_of_range"),
      { count: 1 },
    ],
    [
      "a float cast to text",
      () => compute((r) => fn.cast(r.n.mul(0.1).add(0.2), "text")),
      "0.30000000000000004",
      database.name === "d1" ? "0.30000000000000004" : "0.3",
    ],
    ["JSON with its keys in another order", () => compute((r) => r.doc.eq({ a: 2, b: 1 })), true, false],
    [
      "a subquery in returning",
      () =>
        insert(t)
          .values({ id: 2 })
          .returning(() => from(t).count())
          .one(),
      1,
      2,
    ],
    [
      "an upsert that names a key twice",
      () =>
        insert(t)
          .values([2, 3].map((n) => ({ id: 1, n })))
          .onConflict((r) => [r.id])
          .doUpdate(["n"])
          .returning((r) => r.n),
      refused("invalid_value"),
      [2, 3],
    ],
  ])("%s", async ([, statement, onPostgres, onSqlite]) => {
    const outcome = await db.try(statement());
    expect(outcome.ok ? outcome.value : refused(outcome.error.code)).toEqual(postgres ? onPostgres : onSqlite);
  });
});
