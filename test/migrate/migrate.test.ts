import { execFile } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { withConnection } from "../../cli/database/connect.ts";
import { migrateDown, migrateUp } from "../../cli/migrate/migrate.ts";
import { expectExit, inEmptyFolders, routes, write } from "../data/command-line.ts";
import { openDatabase, type TestDatabase } from "../support/databases.ts";

inEmptyFolders();

describe.for(routes)("on $route", ({ route, engine, url }) => {
  const postgres = engine === "postgres";
  let db: TestDatabase;
  const migrate = (code: number, ...args: string[]) => expectExit(code, "migrate", ...args, "--url", db[url]);
  const tables = async () => {
    const sql = postgres
      ? "SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'"
      : "SELECT name FROM sqlite_master WHERE type = 'table'";
    return (await db.sql(sql))
      .map(({ name }) => name)
      .filter((name) => !name.startsWith("_querygate_"))
      .sort();
  };

  beforeAll(async () => {
    if (postgres) db = await openDatabase(engine, "", { serviceTables: false });
  });
  beforeEach(async () => {
    if (postgres) return db.script("DROP SCHEMA public CASCADE; CREATE SCHEMA public");
    await db?.close();
    db = await openDatabase(engine, "", { serviceTables: false });
  });
  afterAll(() => db.close());

  test("with no config and no folder, up makes the service tables", async () => {
    expect(await migrate(1, "status", "--check")).toContain("pending  service tables");
    await migrate(0, "up");
    expect(await db.sql("SELECT version FROM _querygate_format")).toEqual([{ version: 1 }]);
    expect(await migrate(0, "up")).not.toContain("Applied");
    await migrate(0, "status", "--check");
  });

  test("a newer format is refused", async () => {
    await migrate(0, "up");
    await db.sql("UPDATE _querygate_format SET version = 99");
    write({ "migrations/1_a.sql": "CREATE TABLE a (x int)" });
    for (const command of ["up", "down", "status"]) expect(await migrate(1, command)).toContain("format 99");
    expect(await tables()).toEqual([]);
  });

  test("files run in numeric order, and down undoes the latest", async () => {
    write({
      "migrations/9_a.sql": "CREATE TABLE a (x int);",
      "migrations/10_b.sql": "INSERT INTO a VALUES (1); CREATE TABLE b (x int)",
      "migrations/11_c.up.sql": "CREATE TABLE c (x int)",
      "migrations/11_c.down.sql": "DROP TABLE c",
      "migrations/down/10_b.sql": "DELETE FROM a; DROP TABLE b",
    });
    await migrate(0, "up", "--to", "10");
    expect(await tables()).toEqual(["a", "b"]);
    expect(await migrate(0, "status")).toMatch(/applied {2}9_a.sql.*\napplied {2}10_b.sql.*\npending {2}11_c.up.sql/);
    await migrate(0, "up");
    expect(await migrate(1, "down", "--steps", "3")).toContain("9_a.sql cannot be reverted");
    expect(await tables()).toEqual(["a", "b", "c"]);
    await migrate(0, "down");
    expect(await tables()).toEqual(["a", "b"]);
    await migrate(0, "down", "--to", "9_a");
    expect(await db.sql("SELECT * FROM a")).toEqual([]);
    await migrate(0, "up");
    expect(await tables()).toEqual(["a", "b", "c"]);
  });

  test("a failing file leaves nothing, even after its own COMMIT, and the error gives its line", async () => {
    write({
      "migrations/1_a.sql": "CREATE TABLE a (x int)",
      "migrations/2_b.sql":
        "BEGIN;\nCREATE TABLE b (x int);\nCOMMIT;\n-- now; the mistake\nINSERT INTO nowhere VALUES (1);",
    });
    expect(await migrate(1, "up")).toMatch(/2_b\.sql:5: .*nowhere/);
    expect(await tables()).toEqual(["a"]);
    expect(await migrate(0, "status")).toContain("pending  2_b.sql");
  });

  test("an edited or renamed file is refused, and other line endings or a byte-order mark are no edit", async () => {
    const sql = "CREATE TABLE a (\n  x int\n);\n";
    write({ "migrations/1_a.sql": sql });
    await migrate(0, "up");
    for (const encoding of ["utf8", "utf16le"] as const) {
      write({ "migrations/1_a.sql": Buffer.from(`\uFEFF${sql.replaceAll("\n", "\r\n")}`, encoding) });
      await migrate(0, "status", "--check");
    }
    write({ "migrations/1_a.sql": sql.replace("int", "text"), "migrations/2_b.sql": "CREATE TABLE b (x int)" });
    expect(await migrate(1, "up")).toContain("1_a.sql was edited");
    expect(await migrate(1, "status")).toContain("edited   1_a.sql");
    rmSync("migrations/1_a.sql");
    expect(await migrate(1, "up")).toContain("its file is gone");
    expect(await tables()).toEqual(["a"]);
  });

  test("semicolons in triggers, bodies, strings and comments end no statement", async () => {
    const trigger = postgres
      ? `CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $body$
           BEGIN INSERT INTO log VALUES ($$a;b$$); INSERT INTO log VALUES (pick(NEW.x)); RETURN NEW; END; $body$;
         CREATE FUNCTION pick(x int) RETURNS text BEGIN ATOMIC SELECT CASE WHEN x > 0 THEN E'it\\'s;' END; END;
         /* nested /* ; */ ; */ CREATE TRIGGER t AFTER INSERT ON "a;" FOR EACH ROW EXECUTE FUNCTION note();`
      : `CREATE TRIGGER t AFTER INSERT ON [a;] BEGIN
           INSERT INTO log VALUES ('a;b'); /* ; */
           INSERT INTO log SELECT CASE WHEN NEW.x > 0 THEN 'it''s;' END;
         END;`;
    write({
      "migrations/1_a.sql": `CREATE TABLE "a;" (x int); CREATE TABLE log (line text);\n${trigger} INSERT INTO "a;" VALUES (1) -- it's`,
    });
    await migrate(0, "up");
    expect(await db.sql("SELECT line FROM log ORDER BY line")).toEqual([{ line: "a;b" }, { line: "it's;" }]);
  });

  test("several runners at once apply each file once", async () => {
    write({ "migrations/0_log.sql": "CREATE TABLE log (n int)" });
    for (let n = 1; n <= 12; n++) write({ [`migrations/${n}_row.sql`]: `INSERT INTO log VALUES (${n})` });
    const main = fileURLToPath(new URL("../../cli/main.ts", import.meta.url));
    // A file's lock blocks the thread that waits for it, so there each runner is a process.
    const runner = async () =>
      route === "a SQLite file"
        ? ((await promisify(execFile)(process.execPath, [main, "migrate", "up", "--url", db.url])).stdout.match(
            /\d+_\w+\.sql/g,
          ) ?? [])
        : withConnection(db[url], {}, (connection) => migrateUp(connection, { folder: "migrations" }));
    const applied = (await Promise.all([runner(), runner(), runner()])).flat();
    expect(applied.sort()).toEqual(readdirSync("migrations").sort());
    expect((await db.sql("SELECT n FROM log ORDER BY n")).map(({ n }) => n)).toEqual([
      1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12,
    ]);
  });

  test("a runner that is overtaken does not revert the same file again", async () => {
    write({
      "migrations/1_a.sql": "CREATE TABLE log (n int)",
      "migrations/down/1_a.sql": "INSERT INTO log VALUES (1)",
    });
    await migrate(0, "up");
    await withConnection(db[url], {}, async (connection) => {
      const alter: typeof connection.alter = async (...args) => {
        await migrate(0, "down");
        return connection.alter(...args);
      };
      await expect(migrateDown({ ...connection, alter }, { folder: "migrations" })).rejects.toThrow("Another runner");
    });
    expect(await db.sql("SELECT n FROM log")).toEqual([{ n: 1 }]);
  });

  test.runIf(postgres)("a file's search path reaches neither the history nor the next file", async () => {
    write({
      "migrations/1_dump.sql": "SELECT set_config('search_path', '', false); CREATE TABLE public.a (x int)",
      "migrations/2_b.sql": "CREATE TABLE b (x int)",
    });
    await migrate(0, "up");
    expect(await tables()).toEqual(["a", "b"]);
  });

  describe.skipIf(postgres)("with foreign keys", () => {
    const family = `CREATE TABLE parent (id INTEGER PRIMARY KEY);
      CREATE TABLE child (id INTEGER PRIMARY KEY, parent_id INTEGER REFERENCES parent ON DELETE CASCADE);
      INSERT INTO parent VALUES (1), (2); INSERT INTO child VALUES (10, 1), (20, 2);`;
    const rebuild = (filter: string) => `CREATE TABLE fresh (id INTEGER PRIMARY KEY, name TEXT);
      INSERT INTO fresh (id) SELECT id FROM parent ${filter}; DROP TABLE parent; ALTER TABLE fresh RENAME TO parent;`;
    const children = async () => (await db.sql("SELECT id FROM child")).map(({ id }) => id);

    test("a rebuild keeps the children, and a later delete still cascades", async () => {
      write({
        "migrations/1_a.sql": family,
        "migrations/2_b.sql": rebuild(""),
        "migrations/3_c.sql": "DELETE FROM parent WHERE id = 1",
      });
      await migrate(0, "up");
      expect(await children()).toEqual([20]);
    });

    test("a rebuild that leaves new orphans is rolled back, and old orphans block nothing", async () => {
      await db.script(`${family} PRAGMA foreign_keys = OFF; INSERT INTO child VALUES (30, 3)`);
      write({ "migrations/1_a.sql": rebuild("WHERE id = 1") });
      expect(await migrate(1, "up")).toContain("rows of child whose foreign key refers to nothing");
      expect(await db.sql("SELECT * FROM parent")).toEqual([{ id: 1 }, { id: 2 }]);
      write({ "migrations/1_a.sql": rebuild("") });
      await migrate(0, "up");
      expect(await children()).toEqual([10, 20, 30]);
    });
  });
});

test("new numbers its file after the last, and an unwritten file is not applied", async () => {
  write({ "migrations/0009_a.sql": "CREATE TABLE a (x int)" });
  await expectExit(0, "migrate", "new", "Add ../Café", "table");
  expect(readdirSync("migrations/down")).toEqual(["0010_add_café_table.sql"]);
  expect(await expectExit(1, "migrate", "up", "--url", "file:app.db")).toContain(
    "0010_add_café_table.sql has no statements",
  );
});

test.for([
  ["CREATE TABLE a (x int);\n-- migrate:down\nDROP TABLE a;", "has a down section"],
  ["CREATE TABLE a (x int);\nROLLBACK;", "1_a.sql:2: a migration cannot end its own transaction"],
])("a file that would undo itself is refused: %j", async ([sql, message]) => {
  write({ "migrations/1_a.sql": sql });
  expect(await expectExit(1, "migrate", "up", "--url", "file:app.db")).toContain(message);
});

test("only up creates a missing file", async () => {
  for (const args of [["migrate", "status"], ["migrate", "down"], ["seed"], ["export", "a"]]) {
    expect(await expectExit(1, ...args, "--url", "file:typo.db")).toContain("typo.db: it does not exist");
  }
  expect(existsSync("typo.db")).toBe(false);
  await expectExit(0, "migrate", "up", "--url", "file:new/app.db");
  expect(existsSync("new/app.db")).toBe(true);
});

test("no message holds a password or a token", async () => {
  const [pg, libsql] = await Promise.all([openDatabase("postgres", ""), openDatabase("libsql", "")]);
  const { host } = new URL(pg.url);
  const urls = [
    `postgres://nobody:hunter2@${host}/nothing`,
    `postgres://${host}/nothing?user=nobody&password=hunter2`,
    `postgres://nobody:hunter2/x@${host}/nothing`,
    `postgres://nobody:hunter2#x@${host}/nothing`,
    `mysql://nobody:hunter2@${host}/nothing`,
    libsql.driverUrl.replace("//", "//nobody:hunter2@"),
    `${libsql.driverUrl.replace(/\/$/, "")}/nothing/?authToken=hunter2`,
  ];
  for (const url of urls) expect(await expectExit(1, "migrate", "status", "--url", url)).not.toContain("hunter2");
  await Promise.all([pg.close(), libsql.close()]);
});
