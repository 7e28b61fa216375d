import * as fc from "fast-check";
import { from, insert, jsonNull, remove, update } from "querygate";
import { afterAll, describe, expect, test } from "vitest";
import { engines, openDatabase } from "../support/databases.ts";
import { serve } from "../support/gateway.ts";
import { settings } from "./random.ts";

const text = fc.oneof(
  fc.string({ unit: "binary" }).filter((value) => !value.includes("\0")),
  fc.string({ unit: fc.constantFrom(..."\"'\\{},=> \n\t%_$") }),
  fc.constantFrom("", "NULL", "null", "[1]", '{"a":1}', "\\x00", "007", "1.0", "1e3", "true", "2020-01-01"),
);
const int64 = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
const digits = (count: number) =>
  fc.string({ unit: fc.constantFrom(..."0123456789"), minLength: count, maxLength: count });
const decimal = (whole: number, scale: number) =>
  fc
    .tuple(fc.bigInt({ min: 1n - 10n ** BigInt(whole), max: 10n ** BigInt(whole) - 1n }), digits(scale))
    .map((parts) => parts.join("."));
const instant = fc
  .date({ min: new Date("0001-01-01T00:00:00Z"), max: new Date("9999-12-31T23:59:59Z"), noInvalidDate: true })
  .map((date) => date.toISOString());
const date = instant.map((iso) => iso.slice(0, 10));
const fraction = fc.oneof(
  fc.constant(""),
  digits(5).map((start) => `.${start}7`),
);
const seconds = instant.map((iso) => iso.slice(0, 19));
const timestamp = fc.tuple(seconds, fraction).map((parts) => parts.join(""));
const bytes = fc.uint8Array({ maxLength: 40 });
const finite = fc.double({ noNaN: true, noDefaultInfinity: true }).filter((value) => !Object.is(value, -0));
const entries = <T>(value: fc.Arbitrary<T>) =>
  fc
    .array(fc.tuple(fc.oneof(text, fc.constantFrom("__proto__", "$bigint", "$json")), value), { maxLength: 3 })
    .map(Object.fromEntries);
const { document } = fc.letrec((tie) => ({
  document: fc.oneof(
    { maxDepth: 3 },
    text,
    finite,
    fc.boolean(),
    fc.array(tie("inner"), { maxLength: 3 }),
    entries(tie("inner")),
  ),
  inner: fc.option(tie("document")),
}));
const json = fc.oneof({ arbitrary: document, weight: 9 }, { arbitrary: fc.constant(jsonNull), weight: 1 });
const list = <T>(element: fc.Arbitrary<T>) => fc.array(fc.option(element), { maxLength: 4 });
const mood = fc.constantFrom("sad", "so, so", 'a "b"', "NULL");

/** Each declared type, with values in the form that a read gives them back. */
const codecs: Record<string, Record<string, fc.Arbitrary<unknown>>> = {
  postgres: {
    boolean: fc.boolean(),
    int2: fc.integer({ min: -32_768, max: 32_767 }),
    int4: fc.integer(),
    int8: int64,
    float4: fc.integer({ min: -99_999, max: 99_999 }).map((value) => value / 100),
    float8: fc.oneof(fc.double(), fc.constantFrom(Number.NaN, Infinity, -Infinity, -0, 0.1 + 0.2)),
    "numeric(40,10)": decimal(30, 10),
    numeric: fc.oneof(decimal(30, 3), decimal(2, 25)),
    text,
    "varchar(60)": text,
    citext: text,
    uuid: fc.uuid(),
    mood,
    positive: fc.bigInt({ min: 1n, max: 2n ** 63n - 1n }),
    bytea: bytes,
    date,
    time: timestamp.map((value) => value.slice(11)),
    timestamp,
    timestamptz: timestamp.map((value) => `${value}Z`),
    json,
    jsonb: json,
    hstore: entries(fc.option(text)),
    inet: fc.ipV4(),
    "boolean[]": list(fc.boolean()),
    "int4[]": list(fc.integer()),
    "int8[]": list(int64),
    "float8[]": list(fc.double()),
    "numeric(40,10)[]": list(decimal(30, 10)),
    "text[]": list(text),
    "mood[]": list(mood),
    "bytea[]": list(bytes),
    "date[]": list(date),
    "timestamptz[]": list(timestamp.map((value) => `${value}Z`)),
    "jsonb[]": list(entries(fc.integer())),
  },
  sqlite: {
    BOOLEAN: fc.boolean(),
    INTEGER: fc.maxSafeInteger(),
    BIGINT: int64,
    REAL: fc.oneof(finite, fc.constantFrom(Infinity, -Infinity, 0.1 + 0.2)),
    "NUMERIC(15,4)": decimal(11, 4),
    TEXT: text,
    BLOB: bytes,
    DATE: date,
    TIME: seconds.map((value) => value.slice(11)),
    DATETIME: seconds,
    JSON: json,
  },
};

const preamble = {
  postgres: `CREATE EXTENSION hstore; CREATE EXTENSION citext; CREATE DOMAIN positive AS int8 CHECK (VALUE > 0);
    CREATE TYPE mood AS ENUM ('sad', 'so, so', 'a "b"', 'NULL');`,
  sqlite: "",
};

describe.for(engines)("on $name", async (engine) => {
  const types = Object.entries(codecs[engine.dialect]).map(([type, arbitrary], i) => ({
    type,
    arbitrary,
    name: `t${i}`,
  }));
  const script = types.map(({ type, name }) => `CREATE TABLE ${name} (id integer PRIMARY KEY, cell ${type});`);
  const database = await openDatabase(engine, preamble[engine.dialect] + script.join("\n"));
  const { tables, client } = await serve(database);
  const db = client();
  afterAll(() => database.close());

  test.for(types)("generated $type values come back as they went in", async ({ type, arbitrary, name }) => {
    const table = tables[name];
    const numRuns = Math.min(2000, Math.ceil(settings.cases / 5));
    const cells = [...(await fc.sample(arbitrary, { seed: settings.seed, numRuns })), null];
    const rows = cells.map((cell, id) => ({ id, cell }));
    const all = from(table).orderBy((t) => [t.id.asc()]);
    const self = (outer) => from(table).where((t) => t.id.eq(outer.id));

    // In bulk, where the values travel as one parameter.
    const returned = await db.run(
      insert(table)
        .values(rows)
        .returning((t) => t),
    );
    expect(returned.toSorted((a, b) => a.id - b.id)).toEqual(rows);
    const [top, nested] = await db.batch([
      all,
      all.select((t) => [
        self(t).select((a) =>
          self(a)
            .select((b) => b.cell)
            .first(),
        ),
        self(t)
          .select((a) => a.cell)
          .scalar(),
      ]),
    ]);
    expect(top).toEqual(rows);
    expect(nested).toEqual(cells.map((cell) => [[cell], cell]));

    // One by one, where each is a parameter of its own.
    const few = rows.slice(0, 20);
    const last = rows.length - 1;
    const set = (cell) =>
      update(table)
        .set({ cell })
        .where((t) => t.id.eq(last))
        .returning((t) => t.cell)
        .one();
    expect(await db.transaction((tx) => few.map(({ cell }) => tx.add(set(cell))))).toEqual(few.map(({ cell }) => cell));

    if (/^json$/i.test(type)) return;
    const found = await db.batch(
      few.map(({ id, cell }) =>
        all
          .where((t) => t.cell.eq(cell))
          .where((t) => t.id.eq(id))
          .count(),
      ),
    );
    expect(found).toEqual(few.map(() => 1));
    if (type.endsWith("[]")) return;
    expect(await db.run(remove(table).where((t) => t.cell.in(cells.slice(0, -1))))).toEqual({ count: rows.length });
  });
});
