import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { expectExit, inEmptyFolders, write } from "./command-line.ts";

inEmptyFolders();

let db: TestDatabase;
beforeAll(async () => {
  const columns =
    "name TEXT, unit_price REAL, sold DATE, n INTEGER, at DATETIME, instant TIMESTAMPTZ, paid BOOLEAN, bytes BLOB";
  db = await openDatabase("libsql", `CREATE TABLE sale (${columns})`);
});
beforeEach(() => db.script("DELETE FROM sale"));
afterAll(() => db.close());

function load(code: number, content: string | Uint8Array, flags: string[] = []): Promise<string> {
  write({ "in.csv": content });
  return expectExit(code, "import", "sale", "in.csv", "--url", db.url, ...flags);
}

const plain = "name,unit_price,sold\nZoë,1234.5,2024-02-01\nAl,0.25,2024-03-13\n";
const utf16 = (text: string) => Buffer.from(text, "utf16le");

test.for<[string, string | Uint8Array, string[]?]>([
  ["a byte-order mark", `\uFEFF${plain}`],
  ["UTF-16 with tabs", utf16(`\uFEFF${plain.replaceAll(",", "\t")}`)],
  ["big-endian UTF-16", utf16(`\uFEFF${plain}`).swap16()],
  ["UTF-16 with no mark", utf16(plain)],
  ["a Windows code page", Buffer.from(plain, "latin1"), ["--encoding", "windows-1252"]],
  ["CRLF", plain.replaceAll("\n", "\r\n")],
  ["CR, and none at the end", plain.trim().replaceAll("\n", "\r")],
  ["semicolons and decimal commas", "sep=;\nname;unit_price;sold\nZoë;1.234,5;01.02.2024\nAl;0,25;13.03.2024\n"],
  ["headings in other case and spacing", plain.replace("name,unit_price,sold", " NAME ,Unit Price,Sold\u00a0")],
  ["a space after each comma", 'name, unit_price, sold\nZoë, "1,234.50", 2024-02-01\nAl, .25, 2024-03-13\n'],
  [
    "blank rows and an empty column",
    "\nname,unit_price,sold,\n\nZoë,1234.5,2024-02-01,\n,,,\n  \nAl,0.25,2024-03-13,\n\n",
  ],
  ["a title above the header", `Name\n"Printed 1 May, 2024",,\n\n${plain}`],
  ["day first, proved by a later row", "name,unit_price,sold\nZoë,1234.5,01/02/2024\nAl,0.25,13/03/2024\n"],
  ["month first, proved by a later row", "name,unit_price,sold\nZoë,1234.5,2/1/2024\nAl,0.25,3/13/2024\n"],
  [
    "other headings",
    "Who,unit_price,sold,x\nZoë,1234.5,2024-02-01,1\nAl,0.25,2024-03-13,2\n",
    ["--map", "who=name", "--ignore", "x"],
  ],
  ["no header", "Zoë;1234.5;2024-02-01\nAl;0.25;2024-03-13\n", ["--columns", "name,unit_price,sold"]],
  ["short rows", plain.replace("sold", "sold,n"), ["--short-rows"]],
])("a file with %s gives the same rows", async ([, content, flags]) => {
  await load(0, content, flags);
  expect(await db.sql("SELECT name, unit_price, sold FROM sale")).toEqual([
    { name: "Zoë", unit_price: 1234.5, sold: "2024-02-01" },
    { name: "Al", unit_price: 0.25, sold: "2024-03-13" },
  ]);
});

const cell = (column: string, text: string) => `name;${column}\nx;"${text.replaceAll('"', '""')}"\n`;

test.for<[string, string, unknown, ...string[]]>([
  ["unit_price", "1 234,5 €", 1234.5],
  ["unit_price", "($1,234.50)", -1234.5],
  ["unit_price", "−1’234.5", -1234.5],
  ["unit_price", "1,23,456", 123456],
  ["unit_price", "1,5E-3", 0.0015],
  ["unit_price", "1.234", 1234, "--decimal", ","],
  ["unit_price", "1.234", 1.234, "--decimal", "."],
  ["unit_price", "N/A", null, "--null", "N/A"],
  ["unit_price", "１２．５", 12.5],
  ["n", "3.0", 3],
  ["n", '="007"', 7],
  ["sold", "Thursday, February 1st, 2024", "2024-02-01"],
  ["sold", "1. März 2024", "2024-03-01"],
  ["sold", "2024/2/1", "2024-02-01"],
  ["sold", "20240201", "2024-02-01"],
  ["sold", "01/02/2024", "2024-01-02", "--date-order", "mdy"],
  ["sold", "01-Feb-68", "1968-02-01", "--first-year", "1950"],
  ["sold", "45323", "2024-02-01", "--date-numbers", "excel"],
  ["at", "3/13/2024 12:05 AM", "2024-03-13 00:05:00"],
  ["at", "Wed, 13 Mar 2024 13:05:09 GMT", "2024-03-13 13:05:09"],
  ["at", "13.03.2024, 13:05:09,25", "2024-03-13 13:05:09.25"],
  ["instant", "2024-07-01 12:00", "2024-07-01 10:00:00", "--time-zone", "Europe/Berlin"],
  ["instant", "2024-03-31 03:30", "2024-03-31 01:30:00", "--time-zone", "Europe/Berlin"],
  ["instant", "2024-07-01 12:00 -0230", "2024-07-01 14:30:00"],
  ["paid", "WAHR", 1],
  ["paid", "No", 0],
  ["bytes", "AP8=", new Uint8Array([0, 255]), "--base64"],
])("in %s, %j is %j", async ([column, text, value, ...flags]) => {
  await load(0, cell(column, text), flags);
  expect(await db.sql(`SELECT ${column} AS value FROM sale`)).toEqual([{ value }]);
});

test("a later value settles what 1.234 means, even against the custom of a comma-separated file", async () => {
  await load(0, 'name,unit_price\na,1.234\nb,"2,5"\n');
  expect(await db.sql("SELECT unit_price FROM sale")).toEqual([{ unit_price: 1234 }, { unit_price: 2.5 }]);
});

test.for<[string | Uint8Array, string | RegExp, ...string[]]>([
  [Buffer.from(plain, "latin1"), /line 2 is not UTF-8.*\n.*--encoding windows-1252 +"Zoë"/],
  [
    cell("unit_price", "1.234"),
    'row 2, column unit_price: "1.234": it has two readings. Pass --decimal . for 1.234, or --decimal , for 1234',
  ],
  ["name,n\nx,1.000\n", "--decimal , for 1000"],
  [cell("sold", "01/02/2024"), "--date-order dmy for 2024-02-01, or --date-order mdy for 2024-01-02"],
  ["sold\n01/02/2024\n13/01/2024\n01/13/2024\n", "the file uses both"],
  [cell("sold", "13/02/24"), "--first-year"],
  [cell("sold", "45323"), "--date-numbers"],
  [cell("sold", "2023-02-29"), "expected a date on the calendar"],
  [cell("instant", "2024-02-01"), "--time-zone"],
  [cell("instant", "2024-10-27 02:30"), "showed this time twice", "--time-zone", "Europe/Berlin"],
  [cell("unit_price", "5%"), "5 or 0.05"],
  [cell("unit_price", "1.2.3"), "expected a number"],
  [cell("unit_price", "NULL"), '--null "NULL"'],
  [cell("n", "1.23457E+15"), "a spreadsheet has rounded"],
  ["name,prize\nx,1\n", /row 1: sale has no column "prize".*--map/],
  ["Zoë,1\nAl,2\n", "--columns"],
  ["name,NAME\nx,y\n", "two headings"],
  ["name,unit_price\nx,1,5\n", 'row 2, column 3: "5" is under no heading'],
  ['name,n\n"two\nlines",1\nx\n', "row 3 (line 4), column n: the row ends after 1 of 2 cells"],
  ['name,n\nx,1\n"open,2\ny,3\n', "row 3: a quote opens here and is never closed"],
  ['name,n\n"open,2\n"y",3\n', "row 2, column 1: a quote inside"],
  ["", "the file is empty"],
  [Buffer.from("504b03040000", "hex"), "Save the sheet as CSV"],
])("%j is refused with its cause", async ([content, message, ...flags]) => {
  expect(await load(1, content, flags)).toMatch(message);
  expect(await db.sql("SELECT * FROM sale")).toEqual([]);
});

test("a missing file or table is named", async () => {
  expect(await expectExit(1, "import", "sale", "gone.csv", "--url", db.url)).toMatch(/gone.csv: .*no such file/);
  expect(await expectExit(2, "import", "sael", "gone.csv", "--url", db.url)).toContain(
    'no table "sael". The database has sale',
  );
});
