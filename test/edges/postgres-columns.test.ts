import { fn, from, insert } from "querygate";
import { expect, test } from "vitest";
import { codeOf, onEachEngine } from "../language/each-engine.ts";

const script = `
  CREATE TABLE event (
    id text PRIMARY KEY DEFAULT gen_random_uuid(), at timestamp DEFAULT now(), nonce bigint DEFAULT random() * 100
  );
  CREATE TABLE place (id SERIAL, spot point, address inet, a text COLLATE "C", b text COLLATE "POSIX");
  INSERT INTO place VALUES (1, '(1,2)', '192.0.2.1', 'a', 'b');`;

onEachEngine({ script, dialect: "postgres" }, ({ db, tables: { event, place } }) => {
  test("a default of another type leaves alone the values that other rows give", async () => {
    // The session's zone skips this hour, and a float cannot hold this number.
    const given = { id: "given", at: "2024-03-10T02:30:00", nonce: 9007199254740993n };
    const [first, second] = await db.run(insert(event).values([given, {}]).returning());
    expect(first).toEqual(given);
    expect(second.id).toMatch(/^[\da-f-]{36}$/);
  });

  test.for([
    ["a sort of points", () => from(place).orderBy((p) => p.spot)],
    ["distinct points", () => from(place).distinct()],
    ["a cast of an address to a number", () => from(place).select((p) => fn.cast(p.address, "integer"))],
    ["a comparison of two collations", () => from(place).where((p) => p.a.lt(p.b))],
    ["an overlap of two nulls", () => from(place).where(() => fn.value(null).overlaps(fn.value(null)))],
  ] as const)("%s is refused as the caller's mistake", async ([, query]) => {
    expect(["unsupported", "type_mismatch", "invalid_value"]).toContain(await codeOf(db.run(query())));
  });
});
