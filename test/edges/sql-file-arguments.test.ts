import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { count, fn, from } from "querygate";
import { afterAll, expect, test } from "vitest";
import { codeOf, onEachEngine } from "../language/each-engine.ts";

const script = `
  CREATE TABLE tag (id SERIAL, name text, least bigint);
  CREATE TABLE vault (id SERIAL, code text, pin bigint, owner integer, name text);
  CREATE TABLE keeper (person integer, owner integer);
  INSERT INTO tag VALUES (1, 'public', -9223372036854775808);
  INSERT INTO vault VALUES (1, 'theirs', 1, 2, 'secret'), (2, 'mine', 1, 1, 'secret');
  INSERT INTO keeper VALUES (1, 1), (2, 2);`;

const queries = mkdtempSync(join(tmpdir(), "querygate-queries-"));
afterAll(() => rmSync(queries, { recursive: true }));
writeFileSync(
  join(queries, "open.sql"),
  `-- @param code text
   -- @param pin bigint
   SELECT v.id FROM vault v WHERE v.code = :code AND v.pin = :pin
   AND EXISTS (SELECT 1 FROM keeper k WHERE k.owner = v.owner AND k.person = 1)`,
);
writeFileSync(
  join(queries, "labelled.sql"),
  `-- @param label text
   SELECT t0.id FROM vault t0 WHERE t0.owner = 1 AND :label = 'secret'`,
);

const policy = { tables: { tag: { read: true } }, queries: { open: true, labelled: true } };

onEachEngine({ script, policy, options: { introspect: { queries } } }, ({ db, tables: { tag }, queries: files }) => {
  /** The rows, or the code of the error. */
  const outcomeOf = (query) => db.run(query).catch((error) => error.code);

  test("an argument that raises does not tell of rows that the file filters out", async () => {
    const overflow = from(tag)
      .select((t) => fn.abs(t.least))
      .scalar();
    const tried = (code: string) => outcomeOf(from(files.open({ code, pin: overflow })));
    expect(await tried("theirs")).toEqual(await tried("missing"));
    expect(await db.run(from(files.open({ code: "mine", pin: 1 })))).toEqual([{ id: 2 }]);
  });

  test("a column, which could be taken for one of the file's own tables, cannot be an argument", async () => {
    const matches = from(tag).select((t) => from(files.labelled({ label: t.name })).count());
    expect(await codeOf(db.run(matches))).toBe("unsupported");
  });

  test("an aggregate cannot be an argument", async () => {
    const counted = from(tag).select(() => from(files.open({ code: "mine", pin: count() })).count());
    expect(await codeOf(db.run(counted))).toBe("invalid_request");
  });
});
