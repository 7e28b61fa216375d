/** SQLite keeps a step's row in a scratch table, which must not make a read count as a write. */
import { from, tablesOf, transaction } from "querygate";
import { expect, test } from "vitest";
import { codeOf, onEachEngine } from "../language/each-engine.ts";
import type { Untyped } from "../support/gateway.ts";

const script = `
  CREATE TABLE genre (id SERIAL, plays integer);
  INSERT INTO genre VALUES (1, 9007199254740993);`;

const policy = { tables: { genre: { read: true, cache: { seconds: 60 } } } };

onEachEngine({ script, dialect: "sqlite", policy }, ({ client, policy: { exposed } }) => {
  const { genre }: Untyped = tablesOf(exposed);
  const readAgain = (select) =>
    transaction((tx) => {
      const first = from(genre).select((g) => ({ id: g.id }));
      const { id } = tx.add(first.one());
      const again = from(genre).where((g) => g.id.eq(id));
      return tx.add(again.select(select));
    });

  test("reads that use one another's rows can be sent by GET", async () => {
    const methods: string[] = [];
    const db = client(null, { onRequest: ({ method }) => methods.push(method) });
    expect(await db.run(readAgain((g) => g.id))).toEqual([1]);
    expect(methods).toEqual(["GET"]);
  });

  test("their failure is not reported as that of a write", async () => {
    expect(await codeOf(client().run(readAgain((g) => g.plays)))).toBe("out_of_range");
  });
});
