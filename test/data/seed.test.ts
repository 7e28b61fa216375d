import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { expectExit, inEmptyFolders } from "./command-line.ts";

inEmptyFolders();

function schema(postgres: boolean): string {
  const id = postgres ? "integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY" : "INTEGER PRIMARY KEY";
  const tables = `
    CREATE TABLE tenant (id ${id}, code char(2) NOT NULL UNIQUE, status text NOT NULL DEFAULT 'new' CHECK (status = 'new' OR id < 0));
    CREATE TABLE person (
      tenant_id integer NOT NULL REFERENCES tenant (id), id bigint NOT NULL, boss_id bigint, email varchar(24) NOT NULL UNIQUE,
      first_name varchar(5) NOT NULL, age smallint NOT NULL, balance numeric(3, 2) NOT NULL, born date, "constructor" text,
      older integer GENERATED ALWAYS AS (age + 1) STORED,
      PRIMARY KEY (tenant_id, id), FOREIGN KEY (boss_id, tenant_id) REFERENCES person (id, tenant_id));
    CREATE TABLE badge (tenant_id integer NOT NULL, person_id bigint NOT NULL, PRIMARY KEY (tenant_id, person_id),
      FOREIGN KEY (tenant_id, person_id) REFERENCES person (tenant_id, id));
    CREATE TABLE tag (id ${id}, parent_id integer NOT NULL REFERENCES tag (id));
    CREATE TABLE tenant_tag (tenant_id integer REFERENCES tenant (id), tag_id integer REFERENCES tag (id), PRIMARY KEY (tenant_id, tag_id));
    CREATE TABLE hen (id ${id}, egg_id integer NOT NULL UNIQUE ${postgres ? "" : "REFERENCES egg (id)"});
    CREATE TABLE egg (id ${id}, hen_id integer NOT NULL REFERENCES hen (id));
    CREATE VIEW adult AS SELECT * FROM person;`;
  if (!postgres)
    return `${tables} CREATE TABLE every (b BOOLEAN NOT NULL, f REAL, x BLOB NOT NULL, t TIME, at DATETIME, j JSON, anything NOT NULL)`;
  return `${tables} ALTER TABLE hen ADD FOREIGN KEY (egg_id) REFERENCES egg;
    CREATE EXTENSION hstore; CREATE TYPE mood AS ENUM ('sad', 'glad');
    CREATE TABLE every (u uuid PRIMARY KEY, b boolean NOT NULL, f real, x bytea NOT NULL, t time, at timestamptz, j jsonb,
      m mood NOT NULL, ms mood[] NOT NULL, h hstore, ip inet NOT NULL, span interval NOT NULL, bits bit(5) NOT NULL, r daterange NOT NULL, c circle)`;
}

const names = ["tenant_tag", "badge", "person", "tenant", "tag", "hen", "egg", "every"];

describe.for(["libsql", "postgres"] as const)("on %s", (engine) => {
  const postgres = engine === "postgres";
  let db: TestDatabase;
  const seed = (code: number, ...args: string[]) => expectExit(code, "seed", ...args, "--url", db.url);
  const counts = async () =>
    Object.fromEntries(
      await Promise.all(names.map(async (name) => [name, (await db.sql(`SELECT 1 FROM ${name}`)).length])),
    );
  const empty = () =>
    db.script(
      postgres
        ? `TRUNCATE ${names}`
        : `BEGIN; PRAGMA defer_foreign_keys = ON; ${names.map((name) => `DELETE FROM ${name};`).join("")} COMMIT`,
    );

  beforeAll(async () => {
    db = await openDatabase(engine, schema(postgres));
  });
  beforeEach(empty);
  afterAll(() => db.close());

  test("every table gets rows that its keys accept, also on top of earlier ones", async () => {
    await seed(0, "--rows", "150");
    await seed(0, "--rows", "150");
    expect(await counts()).toEqual(Object.fromEntries(names.map((name) => [name, 300])));
    if (!postgres) expect(await db.sql("PRAGMA foreign_key_check")).toEqual([]);
    expect(await db.sql("INSERT INTO tag (parent_id) VALUES (1) RETURNING id")).toEqual([{ id: 301 }]);
    const people = await db.sql("SELECT email, first_name, age, balance, boss_id FROM person");
    for (const { email, first_name, age, balance } of people) {
      expect(email).toMatch(/^[^@]{1,12}@example\.\w{3}$/);
      expect(first_name).toMatch(/^[A-Z].{0,4}$/);
      expect(age >= 18 && age <= 90 && Number(balance) < 10).toBe(true);
    }
    expect(new Set(people.map(({ boss_id }) => boss_id === null))).toEqual(new Set([true, false]));
  });

  test("the seed decides the rows", async () => {
    const rowsOf = async (number: string) => {
      await empty();
      await seed(0, "--seed", number);
      return db.sql("SELECT * FROM person ORDER BY email");
    };
    const first = await rowsOf("7");
    expect(await rowsOf("7")).toEqual(first);
    expect(await rowsOf("8")).not.toEqual(first);
  });

  test("a named table brings the parents it needs", async () => {
    await seed(0, "badge=3");
    expect(await counts()).toMatchObject({ badge: 3, person: 3, tenant: 3, tag: 0 });
  });

  test("a junction table fills to its last pair, and says so", async () => {
    expect(await seed(0, "tenant=4", "tag=5", "tenant_tag=50")).toContain("Added 20 rows to tenant_tag, not 50");
  });

  test("a refused row adds nothing, and the message says how to choose values", async () => {
    expect(await seed(1, "--values", "tenant.status=old")).toMatch(/tenant refused.*check.*--values tenant\./is);
    expect(Object.values(await counts())).toEqual(names.map(() => 0));
    await seed(0, "person=30", "--values", "person.age=1,2");
    expect(await db.sql("SELECT DISTINCT age FROM person ORDER BY age")).toEqual([{ age: 1 }, { age: 2 }]);
  });
});
