import type { Table } from "../../schema/catalog.ts";
import { quote } from "../../worker/sql/quote.ts";

/** From the names that clients use to a list in SQL. */
export function columnNames(table: Table, keys: readonly string[]): string {
  return keys.map((key) => quote(table.columns[key]?.name ?? key)).join(", ");
}

/** The quoted name of a Postgres column's sequence, from its `nextval('…'::regclass)`. */
export function sequenceOf(columnDefault: string | undefined): string | undefined {
  return /\bnextval\('((?:[^']|'')+)'/.exec(columnDefault ?? "")?.[1]?.replaceAll("''", "'");
}

export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
