import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import * as fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { expectExit, inEmptyFolders, routes, write } from "./command-line.ts";

inEmptyFolders();

const postgresValues = String.raw`
  CREATE EXTENSION hstore; CREATE TYPE mood AS ENUM ('sad', '=ok', ''); CREATE TYPE pair AS (a int, b text);
  CREATE TABLE sample (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, twice int GENERATED ALWAYS AS (id * 2) STORED,
    yes boolean, big bigint, f4 real, f8 float8, exact numeric, price numeric(10, 3), "odd ""name""" text, code char(3),
    u uuid, mood mood, bytes bytea, day date, clock time, wall timestamp, instant timestamptz, doc jsonb, raw json,
    pairs hstore, ints bigint[], texts text[], docs jsonb[], instants timestamptz[], blobs bytea[], span interval, r int4range, p pair);
  INSERT INTO sample (yes, big, f4, f8, exact, price, "odd ""name""", code, u, mood, bytes, day, clock, wall, instant, doc,
    raw, pairs, ints, texts, docs, instants, blobs, span, r, p) VALUES
    (true, 9007199254740993, 0.1, 0.1::float8 + 0.2, 123456789012345678901234567890.120, 1.234, E'a,"b"\r\n', 'a',
     'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '=ok', '\x00ff', '2024-02-29', '13:05:00.000001', '2024-03-31 02:30:00.123456',
     '2024-03-31 02:30:00.123456+05:45', '{"n": 12345678901234567890.5, "s": "é"}', '{"a": 1,  "a": 2}', 'a=>NULL,"b\""=>"c"',
     '{{9007199254740993,NULL},{1,2}}', '{"NULL",NULL,"","a\"b"}', ARRAY['[1]', 'null', NULL]::jsonb[],
     '{"2024-01-01 00:00:00.5+01"}', ARRAY['\x01'::bytea], '-1 day +02:03:04.5', '[1,5)', (1, 'x,y')),
    (false, -9223372036854775808, 'NaN', '-Infinity', 'NaN', -1.000, '', '', NULL, '', '', '0044-03-15 BC', '24:00', 'infinity',
     '0044-03-15 10:00:00+00 BC', 'null', '"text"', '', '[0:1]={1,2}', '{}', '{}', '{-infinity}', '{}', '0', 'empty', (NULL, NULL)),
    (NULL, NULL, '-0', 1e300, NULL, NULL, '\N', NULL, NULL, NULL, NULL, '12345-01-01', NULL, '12345-01-01 01:02:03',
     '12345-01-01 01:02:03+00', '{"$json": 1}', '""', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
  INSERT INTO sample DEFAULT VALUES;`;

const sqliteValues = String.raw`
  CREATE TABLE sample (
    id INTEGER PRIMARY KEY, twice INTEGER GENERATED ALWAYS AS (id * 2), yes BOOLEAN, n INTEGER, big BIGINT, f REAL,
    price DECIMAL(10, 2), "odd ""name""" VARCHAR(2), bytes BLOB, day DATE, clock TIME, wall DATETIME, doc JSON, anything);
  INSERT INTO sample (yes, n, big, f, price, "odd ""name""", bytes, day, clock, wall, doc, anything) VALUES
    (1, 9007199254740993, -9223372036854775808, 0.1 + 0.2, 1.1 + 2.2, 'too long', x'00ff', '2024-02-29', '13:05:00',
     '2024-03-31 02:30:00', '{"n": 12345678901234567890.5}', 1),
    (0, -1, 5, -9e999, 1.005, '', x'', NULL, NULL, NULL, 'null', '1'),
    (NULL, NULL, NULL, 1.234, 7, '\N', NULL, NULL, NULL, NULL, '"text"', x'01'),
    (NULL, NULL, NULL, 1e300, NULL, '007', NULL, NULL, NULL, NULL, '12', '\x01');
  INSERT INTO sample (anything) VALUES (1.5), (''), ('-5'), (-9007199254740993), (NULL);`;

describe.for(routes)("on $route", ({ engine, url }) => {
  const postgres = engine === "postgres";
  let db: TestDatabase;
  beforeAll(async () => {
    db = await openDatabase(
      engine,
      `${postgres ? postgresValues : sqliteValues}
       CREATE TABLE note ("=body" text); CREATE TABLE pair_of (a text, b text);
       CREATE TABLE node (id integer PRIMARY KEY, parent integer REFERENCES node (id));
       CREATE VIEW one AS SELECT 1 AS n`,
    );
  });
  afterAll(() => db.close());

  async function roundTrip(table: string, file: string): Promise<void> {
    // Postgres's own text for the whole row, or SQLite's values with their storage classes.
    const dump = async () => {
      const rows = await db.sql(postgres ? `SELECT t::text FROM ${table} t` : `SELECT * FROM ${table}`);
      return rows
        .map((row) =>
          Object.values(row)
            .map((value) => `${typeof value} ${value}`)
            .join("|"),
        )
        .sort();
    };
    const before = await dump();
    await expectExit(0, "export", table, file, "--url", db[url]);
    await db.sql(`DELETE FROM ${table}`);
    await expectExit(0, "import", table, file, "--url", db[url]);
    expect(await dump()).toEqual(before);
    expect(before).not.toEqual([]);
  }

  test.for(["out.csv", "out.jsonl"])("every type comes back equal from %s", (file) => roundTrip("sample", file));

  test.for(["out.csv", "out.jsonl"])("any text comes back equal from %s, and none can be a formula", async (file) => {
    const pieces = [..."'=+-@\t\r\n\",; |＝a1é😀\u2028\uFEFF", "\\N", "NULL", '="1"'];
    const text = fc.option(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 4 }), { freq: 8 });
    const rows = [
      [null, null],
      ["", ""],
      ["", null],
      [" ", " "],
      ...(await fc.sample(fc.tuple(text, text), { seed: 1, numRuns: 400 })),
    ];
    await db.script("DELETE FROM note; DELETE FROM pair_of");
    await db.sql(
      `INSERT INTO pair_of VALUES ${rows.map((_, i) => (postgres ? `($${2 * i + 1}, $${2 * i + 2})` : "(?, ?)"))}`,
      rows.flat(),
    );
    await db.sql("INSERT INTO note SELECT a FROM pair_of");
    for (const table of ["note", "pair_of"]) {
      await roundTrip(table, file);
      if (file === "out.csv")
        expect(
          parse(readFileSync(file))
            .flat()
            .filter((cell) => /^(\s*[=+\-@＝]|[\t\r])/.test(cell)),
        ).toEqual([]);
    }
  });

  test("rows may come long before the rows they refer to", async () => {
    await db.sql(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2500)
      INSERT INTO node SELECT i, 2501 - i FROM n`);
    await roundTrip("node", "out.csv");
    if (postgres)
      expect(await db.sql("SELECT condeferrable FROM pg_constraint WHERE conname = 'node_parent_fkey'")).toEqual([
        { condeferrable: false },
      ]);
    write({ "orphan.csv": "id,parent\n3001,3003\n3002,9999\n3003,1\n" });
    expect(await expectExit(1, "import", "node", "orphan.csv", "--url", db[url])).toContain(
      "row 3, column parent: foreign key",
    );
  });

  test("a view can be exported, and cannot be imported into", async () => {
    await expectExit(0, "export", "one", "out.csv", "--bom", "--url", db[url]);
    expect(readFileSync("out.csv", "utf8")).toBe("\uFEFFn\r\n1\r\n");
    expect(await expectExit(2, "import", "one", "out.csv", "--url", db[url])).toContain("is a view");
  });

  test.skipIf(postgres)("an export that cannot be exact fails, and leaves the earlier file alone", async () => {
    await db.sql("INSERT INTO note VALUES ('a' || char(0) || 'b')");
    write({ "out.csv": "earlier" });
    expect(await expectExit(1, "export", "note", "out.csv", "--url", db[url])).toContain("NUL character");
    expect(readFileSync("out.csv", "utf8")).toBe("earlier");
  });
});
