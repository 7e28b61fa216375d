import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { withConnection } from "../../cli/database/connect.ts";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { expectExit, inEmptyFolders, routes, write } from "./command-line.ts";

inEmptyFolders();

describe.for(routes)("on $route", ({ engine, url }) => {
  const postgres = engine === "postgres";
  let db: TestDatabase;
  beforeAll(async () => {
    db = await openDatabase(
      engine,
      `CREATE TABLE team (id integer PRIMARY KEY); INSERT INTO team VALUES (1);
       CREATE TABLE person (
         id ${postgres ? "integer GENERATED ALWAYS AS IDENTITY" : "INTEGER"} PRIMARY KEY, email varchar(20) UNIQUE,
         age smallint NOT NULL CHECK (age >= 0), team_id integer REFERENCES team (id), role text NOT NULL DEFAULT 'member', note text);
       ${
         postgres
           ? "CREATE SCHEMA sales; CREATE TABLE sales.line (team_id int REFERENCES team DEFERRABLE INITIALLY DEFERRED)"
           : `CREATE TABLE event (iso DATETIME, epoch DATETIME, day DATE, n INTEGER);
              INSERT INTO event VALUES ('2020-01-01T00:00:00.000Z', 1577836800, '2020-01-01', 0);
              CREATE TABLE strict_one (n INTEGER UNIQUE ON CONFLICT ROLLBACK)`
       }`,
    );
  });
  beforeEach(() => db.script("DELETE FROM person"));
  afterAll(() => db.close());

  const load = (code: number, table: string, file: string, content: string, ...flags: string[]) => {
    write({ [file]: content });
    return expectExit(code, "import", table, file, "--url", db[url], ...flags);
  };

  test.for([
    ["x,many,1", 'row 702, column age: "many": expected a number'],
    ["x,1.5,1", 'row 702, column age: "1.5": expected a whole number'],
    ["p3,1,1", /row 702, column email: .*unique/i],
    ["p699,1,1", /row 702, column email: .*unique/i],
    ["x,-1,1", /row 702, column age: .*check/i],
    ["x,,1", /row 702, column age: .*null/i],
    ["x,1,9", /row 702, column team_id: .*foreign key/],
    ...(postgres
      ? [
          ["x,40000,1", /row 702, column age: .*out of range/],
          [`${"x".repeat(21)},1,1`, /row 702, column email: .*21 characters/],
        ]
      : []),
  ])("the row %s fails the whole file, by row and column", async ([bad, message]) => {
    const rows = Array.from({ length: 900 }, (_, i) => (i === 700 ? bad : `p${i},${i},1`));
    expect(await load(1, "person", "in.csv", `email,age,team_id\n${rows.join("\n")}`)).toMatch(message);
    expect(await db.sql("SELECT * FROM person")).toEqual([]);
  });

  test("an empty cell is NULL or the default, and a quoted one is empty text", async () => {
    await load(0, "person", "in.csv", 'age,role,note\n1,,\n2,"",""\n');
    expect(await db.sql("SELECT role, note FROM person ORDER BY age")).toEqual([
      { role: "member", note: null },
      { role: "", note: "" },
    ]);
  });

  test("where every cell is quoted an empty one is NULL, unless --empty-text says otherwise", async () => {
    await load(0, "person", "in.csv", '"age","note"\n"1",""\n"",""\n');
    await load(0, "person", "in.csv", "age,note\n2,\n", "--empty-text");
    expect(await db.sql("SELECT note FROM person ORDER BY age")).toEqual([{ note: null }, { note: "" }]);
  });

  test("in JSON Lines each absent key takes its default", async () => {
    await load(0, "Person", "in.jsonl", '\uFEFF{"age":1,"role":"boss"}\r\n\r\n{"AGE":"2","teamId":1,"note":"=1"}');
    expect(await db.sql("SELECT age, role, team_id, note FROM person ORDER BY age")).toEqual([
      { age: 1, role: "boss", team_id: null, note: null },
      { age: 2, role: "member", team_id: 1, note: "=1" },
    ]);
    expect(await load(1, "person", "in.jsonl", '{"age":1}\n{"age":1,"nmae":2}')).toContain(
      'row 2: person has no column "nmae"',
    );
    expect(await load(1, "person", "in.jsonl", '{"age":1}\n{"age":')).toContain(
      "row 2: the line is not a whole JSON object",
    );
    expect(await load(1, "person", "in.jsonl", '{"age":1,"role":null}')).toMatch(/row 1, column role: .*null/i);
  });

  test("after given ids the database numbers on from the highest, and never goes back", async () => {
    await load(0, "person", "in.csv", "id,age\n70000,1\n");
    await load(0, "person", "in.csv", "id,age\n5,2\n,3\n");
    expect(await db.sql("INSERT INTO person (age) VALUES (4) RETURNING id")).toEqual([{ id: 70002 }]);
  });

  test.runIf(postgres)("a sequence that was restarted beyond the file's ids stays there", async () => {
    await db.sql("ALTER TABLE person ALTER id RESTART WITH 90000");
    await load(0, "person", "in.csv", "id,age\n5,1\n");
    const [{ id }] = await db.sql("INSERT INTO person (age) VALUES (2) RETURNING id");
    expect(id).toBeGreaterThanOrEqual(90000);
  });

  test.runIf(postgres)("a commit that gets no answer is not reported as having changed nothing", async () => {
    await db.script(`CREATE TABLE fragile (n int);
      CREATE FUNCTION hang_up() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); RETURN NULL; END';
      CREATE CONSTRAINT TRIGGER t AFTER INSERT ON fragile INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION hang_up()`);
    const insert = withConnection(db.url, {}, (connection) =>
      connection.transaction((session) => session.query("INSERT INTO fragile VALUES (1)")),
    );
    await expect(insert).rejects.toThrow("It may have happened");
  });

  test.runIf(postgres)("a deferred key's failure is traced to its row, in a table of another schema", async () => {
    expect(await load(1, "sales.line", "in.csv", "team_id\n1\n7\n")).toContain("row 3, column team_id: foreign key");
  });

  test.skipIf(postgres)("dates are stored as the column already spells them", async () => {
    await load(0, "event", "in.csv", "iso,epoch,day,n\n2024-02-29 13:05,2024-02-29 13:05,29 Feb 2024,1\n");
    expect(await db.sql("SELECT * FROM event WHERE n = 1")).toEqual([
      { iso: "2024-02-29T13:05:00.000Z", epoch: Date.UTC(2024, 1, 29, 13, 5) / 1000, day: "2024-02-29", n: 1 },
    ]);
  });

  test.skipIf(postgres)("--as-is stores what does not fit the declared type", async () => {
    await load(0, "event", "in.csv", "day,n\nsoon,2.5\n", "--as-is", "day", "--as-is", "n");
    expect(await db.sql("SELECT day, n FROM event WHERE n > 2")).toEqual([{ day: "soon", n: 2.5 }]);
  });

  test.skipIf(postgres)("when the table itself rolls back, no row is kept by the search for the fault", async () => {
    expect(await load(1, "strict_one", "in.csv", "n\n1\n2\n3\n3\n")).toMatch(/rows 2 to 5: .*UNIQUE/);
    expect(await db.sql("SELECT * FROM strict_one")).toEqual([]);
  });
});
