import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { createProject, dialects, read } from "./project.ts";

const schema = `
CREATE TABLE team (id integer PRIMARY KEY, name varchar(20) NOT NULL);
CREATE TABLE member (id integer PRIMARY KEY, team_id integer REFERENCES team, name text NOT NULL, pay numeric(8, 2), born date);
INSERT INTO team VALUES (1, 'Red');`;

const databases = new Map<string, TestDatabase>();
beforeAll(async () => {
  for (const { name, dialect } of dialects) databases.set(dialect, await openDatabase(name, schema));
});
afterAll(() => Promise.all([...databases.values()].map((database) => database.close())));

const on = (dialect: string) => databases.get(dialect) ?? expect.unreachable();

async function describeFile(dialect: string, sql: string) {
  const { catalog } = await read(on(dialect), { queries: createProject({ "q/one.sql": sql }).path("q") });
  const query = catalog.queries.one ?? expect.unreachable();
  const spell = ({ kind, element }: (typeof query.parameters)[number]["type"]) =>
    element ? `${element.kind}[]` : kind;
  return {
    ...query,
    inputs: query.parameters.map(({ key, type, optional }) => `${key}${optional ? "?" : ""} ${spell(type)}`),
    outputs: Object.entries(query.columns).map(
      ([key, { type, nullable }]) => `${key}${nullable ? "?" : ""} ${spell(type)}`,
    ),
  };
}

describe.for(dialects)("on $dialect", ({ dialect }) => {
  test("parameter and result types are inferred", async () => {
    const query = await describeFile(
      dialect,
      `-- Who earns what.
      -- @param team_name?
      SELECT m.id, m.name AS member_name, pay, count(*) AS n, max(born) AS born, sum(m.pay) AS total
      FROM member m JOIN team t ON t.id = m.team_id
      WHERE (:team_name IS NULL OR t.name = :team_name) AND m.id NOT IN (:ids) AND born BETWEEN :since AND :until
        AND m.name LIKE :pattern AND :least <= pay AND t.id = :user.teamId
      GROUP BY m.id HAVING max(pay) > :most LIMIT :size; -- the end`,
    );
    expect(query.inputs).toEqual([
      ...["teamName? text", "ids integer[]", "since date", "until date", "pattern text"],
      ...["least decimal", "most decimal", "size integer"],
    ]);
    expect(query.outputs).toEqual([
      "id integer",
      "memberName text",
      "pay? decimal",
      "n integer",
      "born? date",
      "total? decimal",
    ]);
    expect(query.sql).toContainEqual({ claim: "teamId", type: expect.objectContaining({ kind: "integer" }) });
    expect(query.sql.at(-1)).toEqual({ parameter: "size" });
    expect([query.comment, query.writes]).toEqual(["Who earns what.", undefined]);
  });

  test.for([
    "SELECT t.name FROM member m LEFT JOIN team t ON t.id = m.team_id",
    "SELECT (SELECT name FROM team WHERE id = 9) AS name",
    "SELECT name FROM team UNION SELECT NULL",
  ])("a NOT NULL column is nullable in %s", async (sql) => {
    expect((await describeFile(dialect, sql)).outputs).toEqual(["name? text"]);
  });

  test("a colon in a string, a name or a comment is no parameter", async () => {
    const query = await describeFile(dialect, `SELECT ':a -- it''s' AS ":b" /* :c */ -- :d\nFROM team WHERE id = :id`);
    expect(query.sql).toEqual([`SELECT ':a -- it''s' AS ":b" FROM team WHERE id = `, { parameter: "id" }]);
  });

  test.for([
    ["INSERT INTO team (name, id) VALUES (:name, :id) RETURNING id", ["name text", "id integer"], ["id integer"]],
    ["UPDATE member SET pay = pay + :rise, born = coalesce(:born, born)", ["rise decimal", "born date"], []],
    ["WITH doomed AS (SELECT id FROM team) DELETE FROM team WHERE id IN (SELECT id FROM doomed)", [], []],
  ] as const)("%s is a write, and checking it changes nothing", async ([sql, inputs, outputs]) => {
    expect(await describeFile(dialect, sql)).toMatchObject({ writes: true, inputs, outputs });
    expect(await on(dialect).sql("SELECT * FROM team")).toEqual([{ id: 1, name: "Red" }]);
  });

  test("annotations give types and nullability", async () => {
    const query = await describeFile(
      dialect,
      "-- @single\n-- @param x float\n-- @column y! float\nSELECT abs(:x) AS y, replace('a', 'a', 'b') AS z",
    );
    expect(query).toMatchObject({ single: true, inputs: ["x float"], outputs: ["y float", "z? text"] });
    expect(query.writes).toBeUndefined();
  });

  test.for([
    ["SELECT id,\n  nmae\nFROM team", /one\.sql:2:3: .*nmae/],
    ["-- é🙂\nSELECT '🙂' AS a FROM team WHERE id = :id\n  AND team.nope = 1", /one\.sql:3:7: .*nope/],
    ["SELECT id\nFROM teem", /one\.sql:2:6: .*teem/],
    ["SELECT id FROM team\n\nWHERE WHERE", /one\.sql:3:\d: .*syntax error/],
    ["SELECT 1 AS a;\nDELETE FROM team", /one\.sql:2:1: a file holds one statement/],
    ["\nDROP TABLE team", /one\.sql:2:1: expected a SELECT/],
    ["-- nothing", /one\.sql:1:1: expected a SELECT/],
    ["SELECT id FROM team WHERE id = $1", /one\.sql:1:32: write a parameter as :name/],
    ["SELECT t.id,\nm.id FROM team t, member m", /one\.sql:2:1: two columns are called id/],
    ["SELECT id FROM team\nWHERE :x IS NULL", /one\.sql:2:7: nothing tells the type of :x.*@param x/],
    ["SELECT id FROM team WHERE id IN (:a) OR id = :a", /:a is a list/],
    ["\n-- @singel\nSELECT 1 AS a", /one\.sql:2:1: there is no annotation @singel/],
    ["-- @param x intger\nSELECT :x AS a", /one\.sql:1:1: there is no type "intger"/],
    ["-- @param y text\nSELECT 1 AS a", /the statement has no :y/],
    ["-- @column b text\nSELECT 1 AS a", /gives no column b\. It gives a/],
    ["-- @reads\nDELETE FROM team", /the statement writes/],
    ["INSERT INTO team VALUES (:id, :name) ON CONFLICT (name) DO NOTHING", /one\.sql:1:1: .*ON CONFLICT/],
  ] as const)("%j is refused", async ([sql, message]) => {
    await expect(describeFile(dialect, sql)).rejects.toThrow(message);
  });

  test("every faulty file is reported at once, and a folder is part of a name", async () => {
    const project = createProject({
      "q/a.sql": "SELECT nope",
      "q/b.sql": "SELECT nix",
      "q/reports/by-team.sql": "\uFEFFSELECT 1 AS a\r\n",
    });
    await expect(read(on(dialect), { queries: project.path("q") })).rejects.toThrow(/a\.sql:1.*\n.*b\.sql:1/);
    project.write({ "q/a.sql": "SELECT 1 AS a", "q/b.sql": "SELECT 1 AS a" });
    const { catalog } = await read(on(dialect), { queries: project.path("q") });
    expect(Object.keys(catalog.queries)).toEqual(["a", "b", "reportsByTeam"]);
  });
});

test("on Postgres a cast, a slice and a dollar quote hold no parameter", async () => {
  const sql =
    "SELECT id::text AS a, (ARRAY[1, 2])[1:id] AS b, $x$ :no ' $x$ AS c, E'\\' :no' AS d, :n::int AS e, '{}'::jsonb ? 'k' AS f FROM team";
  expect((await describeFile("postgres", sql)).inputs).toEqual(["n integer"]);
});

test("on Postgres a SELECT writes if it locks rows or calls a volatile function, which checking does not run", async () => {
  await on("postgres").script("CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM team RETURNING 1'");
  const writes = async (sql: string) => (await describeFile("postgres", sql)).writes;
  expect(await writes("SELECT wipe()")).toBe(true);
  expect(await writes("SELECT id FROM team FOR UPDATE")).toBe(true);
  expect(await writes("WITH gone AS (DELETE FROM team RETURNING id) SELECT id FROM gone")).toBe(true);
  expect(await writes("SELECT random()")).toBeUndefined();
  expect(await on("postgres").sql("SELECT id FROM team")).toHaveLength(1);
});

test("on SQLite a column that nothing types asks for an annotation", async () => {
  await expect(describeFile("sqlite", "SELECT id,\n  json_extract(name, '$.a') AS a FROM team")).rejects.toThrow(
    /one\.sql:2:3: nothing tells the type of a.*@column a TYPE/,
  );
});

test("on SQLite an alias in a subquery is not taken for the column of that name", async () => {
  await expect(
    describeFile("sqlite", "SELECT max(name) AS most FROM (SELECT count(*) AS name FROM team)"),
  ).rejects.toThrow(/@column most/);
});
