import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { openDatabase } from "../support/databases.ts";
import { expectExit, inEmptyFolders, write } from "./command-line.ts";

inEmptyFolders();

const page = readFileSync(new URL("../../docs/data.md", import.meta.url), "utf8");

test("the documented recipe copies and reshapes a table, and can be run again after a stop", async () => {
  const source = await openDatabase(
    "libsql",
    `CREATE TABLE Country (Id INTEGER PRIMARY KEY, Name TEXT NOT NULL); INSERT INTO Country VALUES (1, 'Côte d''Ivoire'), (2, 'Peru');
     CREATE TABLE Customer (Id INTEGER PRIMARY KEY, FirstName TEXT NOT NULL, LastName TEXT NOT NULL, CountryId INTEGER REFERENCES Country);
     WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2345)
     INSERT INTO Customer SELECT i, 'First' || i, 'Last' || (i % 7), nullif(i % 3, 0) FROM n`,
  );
  const target = await openDatabase(
    "postgres",
    `CREATE TABLE contact (id integer PRIMARY KEY, full_name text NOT NULL, country text);
     INSERT INTO contact VALUES (3, 'First3 Last3', NULL)`,
  );
  onTestFinished(async () => void (await Promise.all([source.close(), target.close()])));
  vi.stubEnv("SOURCE_URL", source.url);
  vi.stubEnv("TARGET_URL", target.url);

  for (const [, variable, folder] of page.matchAll(/^querygate generate --url "\$(\w+)" --out (\w+)$/gm)) {
    await expectExit(0, "generate", "--url", process.env[variable], "--out", folder);
  }
  write({ "copy.ts": /```ts\n(\/\/ copy\.ts.*?)```/s.exec(page)[1] });
  await import(resolve("copy.ts"));

  expect(await target.sql("SELECT * FROM contact ORDER BY id")).toEqual(
    await source.sql(`SELECT c.Id AS id, FirstName || ' ' || LastName AS full_name, Name AS country
      FROM Customer c LEFT JOIN Country ON Country.Id = CountryId ORDER BY c.Id`),
  );
});
