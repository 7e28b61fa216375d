import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { withConnection } from "../../cli/database/connect.ts";
import { introspect } from "../../cli/introspect/introspect.ts";
import type { Catalog } from "../../schema/catalog.ts";
import { type EngineName, openDatabase, type TestDatabase } from "../support/databases.ts";
import { awkwardSchema, dialects, read } from "./project.ts";

const opened = new Map<string, { database: TestDatabase; catalog: Catalog; warnings: string[] }>();
const awkward = (dialect: string) => opened.get(dialect) ?? expect.unreachable();
const tablesIn = (dialect: string) => awkward(dialect).catalog.tables;

beforeAll(async () => {
  for (const { name, dialect } of dialects) {
    const database = await openDatabase(name, awkwardSchema(dialect));
    opened.set(dialect, { database, ...(await read(database)) });
  }
});
afterAll(() => Promise.all([...opened.values()].map(({ database }) => database.close())));

async function open(engine: EngineName, script: string) {
  const database = await openDatabase(engine, script);
  onTestFinished(database.close);
  return database;
}

const typesOf = (table: Catalog["tables"][string] | undefined) =>
  Object.fromEntries(Object.entries(table?.columns ?? {}).map(([key, { type }]) => [key, type]));

describe.for(dialects)("on $dialect", ({ name: engine, dialect }) => {
  test("names are camelCase, in any script", () => {
    const tables = tablesIn(dialect);
    expect(Object.keys(typesOf(tables.tables))).toEqual(["eq", "thenId", "httpStatus", "userIds", "addressLine1"]);
    expect(Object.keys(typesOf(tables.顧客))).toEqual(["番号", "größeInCm", "имяКлиента", "column"]);
    expect(Object.keys(typesOf(tables.userLog))).toEqual(["itSQuoted", "backSlash", "column", "_2fa", "_1", "aB"]);
  });

  test("of names that collide the older column keeps its own, and a warning names the other", () => {
    const columns = Object.entries(tablesIn(dialect).userLog2?.columns ?? {}).map(([key, { name }]) => [key, name]);
    expect(Object.fromEntries(columns)).toEqual({
      userId: "user_id",
      userId2: "userId2",
      userId3: "userId",
      userId4: "User ID",
    });
    expect(awkward(dialect).warnings).toContainEqual(expect.stringContaining("user_log.userId is called userId3"));
  });

  test("two keys to one table, a key to itself and a one-to-one key give distinct relations", () => {
    const summary = (table: string) =>
      Object.entries(tablesIn(dialect)[table]?.relations ?? {}).map(
        ([name, { cardinality, table, columns, references }]) =>
          `${name}: ${cardinality} ${table} ${columns}=${references}`,
      );
    expect(summary("message")).toEqual([
      "senderPerson: one person senderId=id",
      "recipient: optional person recipientId=id",
      "parent: optional message parentId=id",
      "children: many message id=parentId",
    ]);
    expect(summary("person").filter((line) => !line.startsWith("orders"))).toEqual([
      "reportsToPerson: optional person reportsTo=id",
      "messagesBySender: many message id=senderId",
      "messagesByRecipient: many message id=recipientId",
      "passport: optional passport id=personId",
      "peopleByReportsTo: many person id=reportsTo",
    ]);
    expect(summary("box")).toEqual(["shelf: one shelf s,a=slot,aisle"]);
    expect(summary("tables")).toEqual(["thenClass: optional class thenId=default"]);
    expect(tablesIn(dialect).passport?.relations.person?.foreignKey?.onDelete).toBe("cascade");
  });

  test("partial and expression indexes are not keys", () => {
    expect(tablesIn(dialect).person?.keys).toMatchObject([{ columns: ["id"], primary: true }, { columns: ["email"] }]);
  });

  test("generated and numbered columns are marked, and no field is false", () => {
    const { id, shout } = tablesIn(dialect).person?.columns ?? {};
    expect(id).toMatchObject({
      serial: true,
      default: dialect === "sqlite" ? "NULL" : "nextval('public.person_id_seq'::regclass)",
    });
    expect([id?.generated, shout?.generated, shout?.default]).toEqual([
      dialect === "postgres" || undefined,
      true,
      undefined,
    ]);
    expect(JSON.stringify(awkward(dialect).catalog)).not.toMatch(/:(false|null)/);
  });

  test("view columns are nullable", () => {
    expect(Object.values(tablesIn(dialect).personView?.columns ?? {}).map(({ nullable }) => nullable)).toEqual([
      true,
      true,
      true,
      true,
    ]);
  });

  test("the order in which objects were made does not change the catalog", async () => {
    const statements = ["CREATE TABLE b (id int PRIMARY KEY, x int, y int)", "CREATE TABLE a (id int PRIMARY KEY)"];
    const later = [
      "CREATE UNIQUE INDEX bx ON b (x)",
      "CREATE UNIQUE INDEX b_y ON b (y)",
      "CREATE TABLE c (b_id int REFERENCES b)",
      "CREATE TABLE d (b_id int REFERENCES b)",
    ];
    const forward = await read(await open(engine, [...statements, ...later].join(";")));
    const backward = await read(await open(engine, [...statements.toReversed(), ...later.toReversed()].join(";")));
    expect(JSON.stringify(backward)).toBe(JSON.stringify(forward));
  });

  test("500 tables take a handful of statements", async () => {
    const tables = Array.from({ length: 500 }, (_, i) => `CREATE TABLE t${i} (id int, at timestamp);`);
    const { url } = await open(engine, `BEGIN; ${tables.join("")} COMMIT`);
    let statements = 0;
    const counting = <T extends { query: (...args: never[]) => unknown }>(session: T): T => ({
      ...session,
      query: (...args) => ++statements && session.query(...args),
    });
    const { catalog } = await withConnection(url, {}, (connection) =>
      introspect({
        ...counting(connection),
        transaction: (work) => connection.transaction((session) => work(counting(session))),
      }),
    );
    expect(Object.keys(catalog.tables)).toHaveLength(500);
    expect(statements).toBeLessThanOrEqual(11);
  });
});

describe("Postgres", () => {
  test("every type has its kind and the name to cast to", () => {
    const other = (native: string) => ({ kind: "other", native });
    expect(typesOf(tablesIn("postgres").everyType)).toEqual({
      small: { kind: "integer", native: "int2" },
      real: { kind: "float", native: "float4" },
      fixed: { kind: "text", native: "bpchar", length: 3 },
      letter: other('"char"'),
      bits: other('"bit"'),
      hundreds: { kind: "decimal", precision: 5, scale: 0 },
      id: { kind: "uuid" },
      data: { kind: "bytes" },
      day: { kind: "date" },
      clock: { kind: "time" },
      zoned: other("timetz"),
      local: { kind: "timestamp" },
      instant: { kind: "timestamptz" },
      span: other("interval"),
      doc: { kind: "json", native: "json" },
      docb: { kind: "json" },
      pairs: { kind: "hstore", native: "public.hstore" },
      numbers: { kind: "array", element: { kind: "integer", native: "int4" } },
      words: { kind: "array", element: { kind: "text", native: "varchar", length: 5 } },
      tags: { kind: "array", native: "public.tag[]", element: { kind: "text", native: "varchar", length: 10 } },
      home: other("public.address"),
      homes: { kind: "array", element: other("public.address") },
      during: other("tstzrange"),
      search: other("tsvector"),
      place: other("point"),
    });
  });

  test("a domain gives its base type, default and NOT NULL, and an enum its labels in order", () => {
    const { cost, mood } = tablesIn("postgres")["salesDept.order"]?.columns ?? {};
    expect(cost).toEqual({
      name: "cost",
      type: { kind: "decimal", precision: 8, scale: 2 },
      default: "9.5",
      declared: "public.discount",
    });
    expect(mood?.type).toEqual({
      kind: "enum",
      native: '"Sales Dept"."Mood"',
      values: ["low", "sad", `it's "ok"`, `*/ $\{happy}`],
    });
  });

  test("a partition is left out, and a foreign key to its parent is one relation", () => {
    expect(Object.keys(tablesIn("postgres")).filter((name) => /event|querygate/i.test(name))).toEqual(["event"]);
    expect(Object.keys(tablesIn("postgres").ticket?.relations ?? {})).toEqual(["event"]);
  });

  test("a foreign key that is NOT VALID may find no row", () => {
    expect(tablesIn("postgres")["salesDept.order"]?.relations.personRow?.cardinality).toBe("optional");
  });

  test("a table without columns is a warning, and extensions' functions are left out", () => {
    expect(awkward("postgres").warnings).toContain("no_columns is left out: it has no columns.");
    expect(awkward("postgres").catalog.functions).toEqual({});
  });

  test("the session's search path and time zone change nothing", async () => {
    const { database, catalog } = awkward("postgres");
    const again = await withConnection(database.url, {}, async (connection) => {
      await connection.script(`SET search_path = "Sales Dept"; SET TimeZone = 'America/Lima'`);
      return introspect(connection);
    });
    expect(JSON.stringify(again.catalog)).toBe(JSON.stringify(catalog));
  });

  test("without public, the first listed schema needs no prefix", async () => {
    const { catalog } = await read(awkward("postgres").database, { settings: { schemas: ["Sales Dept"] } });
    expect(catalog.tables).toMatchObject({ order: { schema: "Sales Dept", relations: {} } });
    expect(Object.keys(catalog.tables)).toEqual(["order"]);
  });

  test("a schema and a table of one name stay apart", async () => {
    const { catalog } = await read(
      await open("postgres", "CREATE SCHEMA sales; CREATE TABLE sales (x int); CREATE TABLE sales.a (x int)"),
    );
    expect(Object.keys(catalog.tables)).toEqual(["sales", "sales2.a"]);
  });
});

describe("SQLite", () => {
  test("declared types are hints, and the data settles the rest", () => {
    expect(typesOf(tablesIn("sqlite").everyType)).toMatchObject({
      flag: { kind: "boolean" },
      big: { kind: "bigint" },
      real: { kind: "float" },
      price: { kind: "decimal", precision: 10, scale: 2 },
      exact: { kind: "decimal", stored: "text" },
      data: { kind: "bytes" },
      local: { kind: "timestamp", stored: "YYYY-MM-DDTHH:MM:SS.SSSZ" },
      instant: { kind: "timestamptz", stored: "epoch-seconds" },
      doc: { kind: "json" },
      place: { kind: "text" },
      untyped: { kind: "integer" },
    });
    expect(tablesIn("sqlite").everyType?.replacesOnConflict).toBe(true);
  });

  test("each default is SQL that gives what an insert would", async () => {
    const columns = Object.values(tablesIn("sqlite").everyType?.columns ?? {}).filter((column) => column.default);
    const { sql } = awkward("sqlite").database;
    expect(columns.map(({ name }) => name)).toEqual(["flag", "big", "real", "word", "bare"]);
    expect(await sql(`SELECT ${columns.map((column) => `${column.default} AS ${column.name}`)}`)).toEqual(
      await sql(`SELECT ${columns.map(({ name }) => name)} FROM every_type`),
    );
  });

  test("a foreign key that names no column points at the primary key, in its order", () => {
    expect(tablesIn("sqlite").lid?.relations.shelf).toMatchObject({
      columns: ["a", "s"],
      references: ["aisle", "slot"],
    });
  });

  test("only a true rowid alias numbers itself", () => {
    const { box, passport, shelf } = tablesIn("sqlite");
    expect([box?.columns.id?.serial, passport?.columns.personId?.serial, shelf?.withoutRowid]).toEqual([
      undefined,
      true,
      true,
    ]);
  });

  test("an FTS5 table has its rowid and no shadow tables, and a broken view is a warning", () => {
    expect(Object.keys(tablesIn("sqlite")).filter((name) => /search|sqlite|querygate|broken/i.test(name))).toEqual([
      "search",
    ]);
    expect(tablesIn("sqlite").search).toMatchObject({ kind: "fts5", keys: [{ columns: ["rowid"], primary: true }] });
    expect(awkward("sqlite").warnings).toContainEqual(expect.stringMatching(/^broken is left out: .*doomed/));
  });

  test("a libSQL server gives the same catalog as its file", async () => {
    const { database, catalog } = awkward("sqlite");
    expect((await read({ url: database.driverUrl })).catalog).toEqual(catalog);
  });

  test("a view that mixes numbers and text is not taken for bytes", async () => {
    const database = await open(
      "libsql",
      "CREATE TABLE t (a INT, b TEXT); CREATE VIEW v AS SELECT a FROM t UNION SELECT b FROM t",
    );
    expect(typesOf((await read(database)).catalog.tables.v)).toEqual({ a: { kind: "other" } });
  });

  test("D1's own tables are left out", async () => {
    const database = await open(
      "libsql",
      "CREATE TABLE d1_migrations (x INT); CREATE TABLE _cf_METADATA (x INT); CREATE TABLE note (x INT)",
    );
    expect(Object.keys((await read(database)).catalog.tables)).toEqual(["note"]);
  });

  test.for([
    ["", ["'2021-01-01 00:00:00'"], undefined],
    ["", [], undefined],
    ["", ["'2021-01-01T00:00:00'", "NULL", "''"], "YYYY-MM-DDTHH:MM:SS"],
    ["", ["'2021-01-01 00:00:00.123456+00:00'"], "YYYY-MM-DD HH:MM:SS.SSSSSS+00:00"],
    ["", ["'2021-01-01'"], "YYYY-MM-DD"],
    ["", ["1609459200", "0"], "epoch-seconds"],
    ["", ["1609459200000", "86400000"], "epoch-milliseconds"],
    ["", ["2459215.5", "2459216"], "julian-day"],
    ["", ["'2021-01-01 00:00:00'", "'2021-01-02T00:00:00'", "'2021-01-03 00:00:00'"], "mixed"],
    ["", ["'2021-01-01T00:00:00+00:00'", "'2021-01-02T00:00:00+02:00'", "'2021-01-03T00:00:00+00:00'"], "mixed"],
    ["", ["'2021-01-01 00:00:00'", "1609459200"], "mixed"],
    ["DEFAULT (unixepoch())", [], "epoch-seconds"],
    ["DEFAULT (strftime('%s', 'now'))", [], "epoch-seconds"],
    ["DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ'))", [], "YYYY-MM-DDTHH:MM:SS.SSSZ"],
    ["DEFAULT CURRENT_TIMESTAMP", [], undefined],
    ["DEFAULT CURRENT_TIMESTAMP", ["'2021-01-01T00:00:00Z'"], "mixed"],
  ] as const)("DATETIME %s holding %j is stored as %s", async ([byDefault, values, stored]) => {
    const inserts = values.map((value) => `INSERT INTO t VALUES (${value});`).join("");
    const { catalog } = await read(await open("libsql", `CREATE TABLE t (at DATETIME ${byDefault}); ${inserts}`));
    expect(catalog.tables.t?.columns.at?.type).toEqual({ kind: "timestamp", stored });
  });

  test("a view's expressions are typed without any data, through other views too", async () => {
    const database = await open(
      "libsql",
      `CREATE TABLE sale (id INTEGER PRIMARY KEY, total NUMERIC(8, 2), at DATETIME DEFAULT (unixepoch()), note TEXT);
      CREATE VIEW z AS SELECT *, count(*) n, sum(s.total) AS total2, max(at) AS last, total > 5 AS large, id * 1.5 AS scaled,
        CASE WHEN id = 1 THEN 'one' ELSE note END AS label, coalesce((SELECT min(id) FROM sale), 0) AS least,
        json_extract(note, '$.a') AS odd FROM sale s;
      CREATE VIEW a (doubled, latest) AS SELECT n * 2, last FROM z;
      CREATE VIEW u AS SELECT id AS x FROM sale UNION SELECT 0.5`,
    );
    const { catalog, warnings } = await read(database);
    const moment = { kind: "timestamp", stored: "epoch-seconds" };
    expect(typesOf(catalog.tables.z)).toMatchObject({
      at: moment,
      n: { kind: "integer" },
      total2: { kind: "decimal", scale: 2 },
      last: moment,
      large: { kind: "boolean" },
      scaled: { kind: "float" },
      label: { kind: "text" },
      least: { kind: "integer" },
      odd: { kind: "other" },
    });
    expect(typesOf(catalog.tables.a)).toEqual({ doubled: { kind: "integer" }, latest: moment });
    expect(typesOf(catalog.tables.u)).toEqual({ x: { kind: "float" } });
    expect(warnings).toEqual([expect.stringContaining("z.odd")]);
  });

  test("a primary key is nullable only where it holds a NULL", async () => {
    const { catalog } = await read(
      await open(
        "libsql",
        "CREATE TABLE a (k TEXT PRIMARY KEY); CREATE TABLE b (k TEXT PRIMARY KEY); INSERT INTO b VALUES (NULL)",
      ),
    );
    expect([catalog.tables.a?.columns.k?.nullable, catalog.tables.b?.columns.k?.nullable]).toEqual([undefined, true]);
  });

  test("a foreign key to no unique key is a warning", async () => {
    const { catalog, warnings } = await read(
      await open("libsql", "CREATE TABLE a (x INT); CREATE TABLE b (x INT REFERENCES a, y INT REFERENCES a (x))"),
    );
    expect(catalog.tables.b?.relations).toEqual({});
    expect(warnings).toHaveLength(2);
  });
});
