/** The mock's database on the generator's awkward schemas, beside a real database that has run the same script. */
import { readFileSync } from "node:fs";
import { afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { createMock, type Mock } from "../../mock/index.ts";
import { createClient, from, insert, remove, update } from "../../sdk/index.ts";
import { openDatabase } from "../support/databases.ts";
import { type Served, serve, type Untyped } from "../support/gateway.ts";
import { intercept, url } from "./intercept.ts";
import { dialects } from "./real-schema.ts";

const db = createClient({ url });
const ownDefault = `
  CREATE FUNCTION next_code() RETURNS text RETURN 'A';
  ALTER TABLE shelf ALTER label SET DEFAULT next_code();`;
const codeOf = async (write: Untyped) => ((await db.try(write)) as Untyped).error?.code;

describe.for(dialects)("on %s", (dialect) => {
  const awkward = readFileSync(new URL(`../generate/schemas/${dialect}.sql`, import.meta.url), "utf8");
  const script =
    dialect === "postgres"
      ? repeatable(awkward) + ownDefault
      : awkward.replace("email TEXT UNIQUE", "email TEXT COLLATE NOCASE UNIQUE");
  let real: Served;
  let t: Untyped;
  let mock: Mock;
  /** Every row of every table and view, as the real database gives it. */
  let realRows: Record<string, Untyped[]>;

  async function everyRow(client: Untyped): Promise<Record<string, Untyped[]>> {
    const names = Object.keys(real.schema.tables);
    const results = await client.batch(names.map((name) => from(name.split(".").reduce((at, key) => at[key], t))));
    return Object.fromEntries(names.map((name, i) => [name, results[i]]));
  }

  beforeAll(async () => {
    const database = await openDatabase(dialect === "sqlite" ? "libsql" : "postgres", script);
    real = await serve(database);
    t = real.tables;
    realRows = await everyRow(real.client());
    return () => database.close();
  });
  afterEach(() => mock.reset());

  describe.for(["migrations", "the schema"])("with tables from %s", (source) => {
    const warnings: string[] = [];
    beforeAll(async () => {
      // Children before parents, which a seed may do.
      const seed = Object.fromEntries(Object.entries(realRows).reverse());
      const tables = source === "migrations" ? { migrations: [script] } : { seed };
      const warn = vi.spyOn(console, "warn").mockImplementation((text) => warnings.push(text));
      mock = await createMock({ policy: real.policy, url, ...tables });
      warn.mockRestore();
      return intercept(mock);
    });

    test("every table and view reads as on the real database", async () => {
      expect(Object.values(realRows).flat().length).toBeGreaterThan(15);
      expect(await everyRow(db)).toEqual(realRows);
    });

    test("it warns only of a default that needs a function which it lacks", () => {
      const lacking = dialect === "postgres" && source === "the schema";
      expect(warnings).toEqual(lacking ? [expect.stringMatching(/shelf\.label has no default.*next_code/)] : []);
    });

    test("keys that ignore case, foreign keys and their actions hold", async () => {
      expect(await codeOf(insert(t.person).values({ name: "Cy", email: "ANN@example.com" }))).toBe("unique_violation");
      expect(await codeOf(insert(t.box).values({ id: 2, s: 2, a: 2 }))).toBe("foreign_key_violation");
      await db.batch([remove(t.message).all(), ...(t.salesDept ? [remove(t.salesDept.order).all()] : [])]);
      await db.run(remove(t.person).where((p: Untyped) => p.id.eq(1)));
      expect(await mock.sql("SELECT name, reports_to FROM person")).toEqual([{ name: "Bo", reports_to: null }]);
      expect(await mock.sql("SELECT * FROM passport")).toEqual([]);
    });

    test("a failed step undoes the steps before it", async () => {
      const steps = [update(t.person).set({ email: null }).all(), insert(t.message).values({ senderId: 99 })];
      await expect(db.batch(steps)).rejects.toMatchObject({ code: "foreign_key_violation", step: 1 });
      expect(await everyRow(db)).toEqual(realRows);
    });

    test("defaults are those of the real database", async () => {
      const write =
        dialect === "sqlite"
          ? insert(t.everyType).values({ code: "b", nothingMuch: "" })
          : insert(t.salesDept.order).values({ person: 1 });
      const expected =
        dialect === "sqlite"
          ? { flag: true, big: -1n, real: 1.5, word: "it's", bare: "plain" }
          : { orderId: 2n, mood: "sad", cost: "9.50" };
      expect(await db.run(write.returning().one())).toMatchObject(expected);
    });

    test("a reset brings back rows, numbering and idempotency keys, every time", async () => {
      const add = insert(t.person).values({ name: "Cy" });
      for (let round = 0; round < 3; round++) {
        expect(await db.run(add.returning((p: Untyped) => p.id).one(), { idempotencyKey: "once" })).toBe(3);
        await db.run(remove(t.message).all());
        await mock.sql("UPDATE shelf SET label = 'moved'");
        await mock.reset();
        expect(await everyRow(db)).toEqual(realRows);
      }
    });

    test("rows with and without their own numbers can be mixed, and may refer forward", async () => {
      await mock.insert({ person: [{ id: 10, name: "Cy", reportsTo: 11 }, { name: "Di" }, { id: 5, name: "Ed" }] });
      await db.run(insert(t.person).values({ name: "Flo" }));
      const rows = await mock.sql("SELECT id, name FROM person WHERE id > 2 ORDER BY id");
      expect(rows.map(({ id, name }) => `${id} ${name}`)).toEqual(["5 Ed", "10 Cy", "11 Di", "12 Flo"]);
    });

    test.for([
      [{ persn: [] }, /insert\.persn: the schema has no such table/],
      [{ person: { name: "Cy" } }, /insert\.person must be a list/],
      [{ person: [{ nmae: "Cy" }] }, /insert\.person\[0\]\.nmae: the table has no such column/],
      [{ person: [{ name: "Cy" }, { name: 7 }] }, /insert\.person\[1\]\.name: expected text/],
      [{ person: [{ name: "Cy" }, { id: 1, name: "Di" }] }, /insert\.person\[1\]: .*unique/i],
      [{ person: [{ name: "Cy" }], message: [{ senderId: 99 }] }, /insert.*: .*foreign key.*/i],
    ] as const)("bad rows %j are explained, and none is kept", async ([rows, message]) => {
      await expect(mock.insert(rows as Untyped)).rejects.toThrow(message);
      expect(await everyRow(db)).toEqual(realRows);
    });

    test("requests that overlap do not mix", async () => {
      const good = (n: number) => db.batch([insert(t.person).values({ name: `P${n}` })]);
      const bad = (n: number) =>
        db.batch([insert(t.person).values({ name: `Q${n}` }), insert(t.message).values({ senderId: 99 })]);
      await Promise.allSettled([0, 1, 2, 3, 4].flatMap((n) => [good(n), bad(n)]));
      const rows = await mock.sql("SELECT name FROM person WHERE id > 2 ORDER BY name");
      expect(rows.map(({ name }) => name)).toEqual(["P0", "P1", "P2", "P3", "P4"]);
    });
  });
});

/** Leaves out what differs between two databases: a random UUID, and a range that prints in the server's zone. */
function repeatable(script: string): string {
  return script.replace("gen_random_uuid()", "'00000000-0000-4000-8000-000000000001'").replace("tstzrange", "tsrange");
}
