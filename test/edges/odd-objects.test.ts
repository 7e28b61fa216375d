import { fn, from } from "querygate";
import { expect, test } from "vitest";
import { codeOf, onEachEngine } from "../language/each-engine.ts";

const nullKeys = `
  CREATE TABLE legacy (code TEXT PRIMARY KEY, n integer);
  INSERT INTO legacy VALUES (NULL, 1), (NULL, 2), ('a', 3);`;

onEachEngine({ script: nullKeys, dialect: "sqlite" }, ({ db, tables: { legacy } }) => {
  test("a primary key that holds NULLs is not paged by, since rows would be skipped", async () => {
    expect(await codeOf(db.run(from(legacy).page({ size: 1 })))).toBe("unsupported");
  });
});

const script = `
  CREATE TABLE shape (id SERIAL, boxes box[], least bigint);
  INSERT INTO shape VALUES (1, ARRAY['(1,1),(0,0)'::box, '(3,3),(2,2)'::box], -9223372036854775808);
  CREATE TABLE vault (code text, pin bigint, owner integer);
  CREATE TABLE keeper (owner integer);
  INSERT INTO vault VALUES ('theirs', 1, 2), ('mine', 1, 1);
  INSERT INTO keeper VALUES (1);
  CREATE FUNCTION unlock(wanted text, guess bigint) RETURNS TABLE (code text) LANGUAGE sql STABLE AS $$
    SELECT v.code FROM vault v WHERE v.code = wanted AND v.pin = guess AND v.owner IN (SELECT owner FROM keeper) $$;`;
const policy = { tables: { shape: { read: true } }, functions: { unlock: true } };

onEachEngine({ script, policy, dialect: "postgres" }, ({ db, tables: { shape }, functions, column }) => {
  test("an array whose items are not set apart by commas is read in its text form", async () => {
    expect(await db.run(from(shape).select((s) => s.boxes))).toEqual(await column("SELECT boxes::text FROM shape"));
  });

  test("a table function's argument that raises does not tell of rows that the function filters out", async () => {
    const tried = (wanted: string, guess) =>
      db
        .run(from(shape).select((s) => from(functions.unlock({ wanted, guess: guess(s) })).count()))
        .catch((error) => error.code);
    const overflow = (s) => fn.abs(s.least);
    expect([await tried("theirs", overflow), await tried("missing", overflow)]).toEqual([
      "out_of_range",
      "out_of_range",
    ]);
    expect(await tried("mine", (s) => s.id)).toEqual([1]);
  });
});
