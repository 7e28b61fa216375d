import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { chinookMissing, chinookScript } from "../support/chinook.ts";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { expectExit, inEmptyFolders } from "./command-line.ts";

inEmptyFolders();

describe.skipIf(chinookMissing)("Chinook", () => {
  let sqlite: TestDatabase;
  let postgres: TestDatabase;
  beforeAll(async () => {
    sqlite = await openDatabase("libsql", chinookScript("sqlite"));
    postgres = await openDatabase("postgres", chinookScript("postgres"));
  });
  afterAll(() => Promise.all([sqlite.close(), postgres.close()]));

  test("tracks and invoices exported from SQLite import into Postgres, whose names are spelled differently", async () => {
    await postgres.script("TRUNCATE track, invoice CASCADE");
    for (const [table, file] of [
      ["track", "out.csv"],
      ["invoice", "out.jsonl"],
    ]) {
      await expectExit(0, "export", table, file, "--url", sqlite.url);
      await expectExit(0, "import", table, file, "--url", postgres.url);
    }
    expect(
      await postgres.sql("SELECT name, composer, unit_price::float8 AS price FROM track ORDER BY track_id"),
    ).toEqual(
      await sqlite.sql("SELECT Name AS name, Composer AS composer, UnitPrice AS price FROM Track ORDER BY TrackId"),
    );
    expect(
      await postgres.sql(
        "SELECT invoice_date::text AS day, billing_postal_code AS code FROM invoice ORDER BY invoice_id",
      ),
    ).toEqual(await sqlite.sql("SELECT InvoiceDate AS day, BillingPostalCode AS code FROM Invoice ORDER BY InvoiceId"));
  });

  test("seed adds to the rows that are there", async () => {
    for (const db of [sqlite, postgres]) {
      expect((await expectExit(0, "seed", "--rows", "20", "--url", db.url)).match(/Added 20 rows/g)).toHaveLength(11);
      expect(await db.sql("SELECT 1 FROM artist")).toHaveLength(295);
    }
  });
});
