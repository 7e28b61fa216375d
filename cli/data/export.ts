import type { Column, DialectName, Table } from "../../schema/catalog.ts";
import { qualified, quote } from "../../worker/sql/quote.ts";
import { CliError } from "../cli-error.ts";
import type { Connection } from "../database/connection.ts";
import { csvText, csvWriter, jsonWriter } from "./cells/write.ts";
import { type Format, nullMark } from "./formats.ts";
import { columnNames, columnsOf } from "./tables.ts";

/** One snapshot of a table or view as text, a page at a time, in the order of its primary key. */
export async function* exportText(
  connection: Connection,
  table: Table,
  format: Format,
  onRows: (count: number) => void,
): AsyncGenerator<string> {
  const { dialect } = connection;
  const columns = columnsOf(table);
  const key = columnNames(table, table.keys.find(({ primary }) => primary)?.columns ?? []).map(quote);
  const order = key.length > 0 ? ` ORDER BY ${key.join(", ")}` : "";
  const select = `SELECT ${columns.map((column) => outputOf(column, dialect)).join(", ")} FROM ${qualified(table)}${order}`;
  const writers = columns.map(({ type }) => (format === "csv" ? csvWriter : jsonWriter)(type, dialect));
  const labels = columns.map(({ name }) => `${JSON.stringify(name)}:`);

  function lineOf(row: readonly unknown[]): string {
    const cells = writers.map((write, i) => write(row[i]));
    if (format === "jsonl") return `{${cells.map((cell, i) => labels[i] + cell).join(",")}}\n`;
    // An import would skip a row of nothing but NULLs as blank.
    return `${cells.every((cell) => cell === "") ? nullMark : ""}${cells.join(",")}\r\n`;
  }

  if (dialect === "sqlite") await refuseNul(connection, table);
  if (format === "csv") yield `${columns.map(({ name }) => csvText(name)).join(",")}\r\n`;
  for await (const page of connection.pages(select)) {
    yield page.map(lineOf).join("");
    onRows(page.length);
  }
}

/** A libSQL server answers in JSON, which has no infinities. */
function outputOf({ name, type }: Column, dialect: DialectName): string {
  const column = quote(name);
  if (dialect === "postgres" || type.kind !== "float") return column;
  return `CASE ${column} WHEN 9e999 THEN 'Infinity' WHEN -9e999 THEN '-Infinity' ELSE ${column} END`;
}

/** SQLite can hold a NUL character in text, and libSQL would cut the text there without a word. */
async function refuseNul(connection: Connection, table: Table): Promise<void> {
  const names = columnsOf(table).map(({ name }) => name);
  const cases = names
    .map(quote)
    .map((name, i) => `WHEN typeof(${name}) = 'text' AND instr(${name}, char(0)) THEN ${i}`);
  const [found] = await connection.query<{ i: number }>(
    `SELECT i FROM (SELECT CASE ${cases.join(" ")} END AS i FROM ${qualified(table)}) WHERE i IS NOT NULL LIMIT 1`,
  );
  if (found)
    throw new CliError(
      `${table.name}.${names[found.i]} holds text with a NUL character, which cannot be exported. Store it as a blob.`,
    );
}
