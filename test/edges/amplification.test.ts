/** Small requests that would cost the worker or the database far more than their size. */
import { fn, from, recursive, transaction } from "querygate";
import { expect, test } from "vitest";
import type { QueryEvent } from "../../worker/index.ts";
import { codeOf, onEachEngine } from "../language/each-engine.ts";

const script = `
  CREATE TABLE sample (id SERIAL, word text, size double precision, price numeric);
  INSERT INTO sample VALUES (1, 'a', 1.5, 1);`;

const events: QueryEvent[] = [];
const options = { logValues: true, onQuery: (event: QueryEvent) => events.push(event) };

const repeated = (times: number, change, start) => (times === 0 ? start : repeated(times - 1, change, change(start)));
const hundredfold = (text) => fn.replace(text, "a", "a".repeat(100));

onEachEngine({ script, options }, ({ db, database, postgres, tables: { sample } }) => {
  /** A function whose SQL names its argument more than once. */
  const repeating = postgres ? fn.sqrt : fn.floor;
  const words = from(sample).select((s) => ({ id: s.id, word: s.word }));

  async function expectRefusedUnsent(request): Promise<void> {
    const { calls } = database;
    expect(await codeOf(db.run(request))).toBe("limit_exceeded");
    expect(database.calls).toBe(calls);
  }

  test("a text's growth is counted across the steps of a transaction", async () => {
    await expectRefusedUnsent(
      transaction((tx) => {
        const grow = (row) => tx.add(words.select(() => ({ word: hundredfold(row.word) })).one());
        return repeated(2, grow, tx.add(words.one()));
      }),
    );
  });

  test("a text's growth is counted through what a recursion joins", async () => {
    const step = (source) => (previous) =>
      from(previous)
        .innerJoin(source, (p, s) => s.id.eq(p.id))
        .select((p, s) => ({ id: p.id, word: hundredfold(s.word) }));
    await expectRefusedUnsent(repeated(2, (source) => recursive(words, step(source), { maxDepth: 1 }), words));
  });

  test("many expressions that each have long SQL are refused", async () => {
    const long = (s) => repeated(postgres ? 12 : 5, repeating, s.size);
    await expectRefusedUnsent(from(sample).select((s) => Array.from({ length: 90 }, () => long(s))));
  });

  test("long SQL is counted wherever in a subquery it stands", async () => {
    const [inner, outer] = postgres ? [12, 8] : [5, 3];
    const sorted = from(sample)
      .orderBy((s) => repeated(inner, repeating, s.size))
      .select((s) => s.size);
    await expectRefusedUnsent(from(sample).select(() => repeated(outer, repeating, sorted.scalar())));
  });

  test("an expression that multiplies as the database merges its sources is refused", async () => {
    const wrapped = (query) => from(query).select((row) => ({ size: repeating(row.size) }));
    await expectRefusedUnsent(repeated(postgres ? 15 : 7, wrapped, sample));
  });

  test("a long value cannot be repeated in every row as a page's sort key", async () => {
    await expectRefusedUnsent(words.orderBy(() => fn.value("a".repeat(300_000))).page({ size: 100 }));
  });

  test.runIf(postgres)("a decimal's exponent is not written out for the database", async () => {
    const huge = Array.from({ length: 1000 }, () => "1e999");
    expect(await db.run(words.where((s) => s.price.in(huge)))).toEqual([]);
    expect(JSON.stringify(events.at(-1)?.statements).length).toBeLessThan(2 * JSON.stringify(huge).length);
  });
});
