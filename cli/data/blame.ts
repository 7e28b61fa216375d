import { qualified } from "../../worker/sql/quote.ts";
import type { DatabaseError } from "../database/connection.ts";
import { attempt, type LoadRow, type Refusal, type Target } from "./load.ts";
import { columnsOf } from "./tables.ts";

export function describeRefusal({ message, detail }: DatabaseError): string {
  // "Failing row contains" repeats the whole row, which the file shows better.
  return detail && !detail.startsWith("Failing row") ? `${message}. ${detail.replace(/\.$/, "")}` : message;
}

/** The columns that a refusal is about, as far as the database will tell. */
export async function columnsToBlame(target: Target, { row, error, exact }: Refusal<LoadRow>): Promise<string[]> {
  const { session, table, columns } = target;
  if (error.column) return [error.column];
  if (!exact) return [];
  if (session.dialect === "sqlite") return namedBySqlite(target, error);

  const constrained = await session.query<{ attname: string }>(
    `SELECT attname FROM pg_attribute WHERE attrelid = $1::regclass AND attnum IN (
       SELECT unnest(conkey) FROM pg_constraint WHERE conrelid = attrelid AND conname = $2
       UNION SELECT refobjsubid FROM pg_depend JOIN pg_class ON oid = objid WHERE refobjid = attrelid AND relname = $2)
     ORDER BY attnum`,
    [qualified(table), error.constraint ?? ""],
  );
  if (constrained.length > 0) return constrained.map(({ attname }) => attname);
  // Postgres names no column for a value that its type or domain refuses.
  for (const [index, { name, declared }] of columns.entries()) {
    const value = row.values[index];
    if (value === undefined || declared === undefined) continue;
    const failure = await attempt(session, () => session.query(`SELECT $1::${declared}`, [value]));
    if (failure?.error.message === error.message) return [name];
  }
  return [];
}

/** SQLite's message ends in `table.column`, a list of them, or the text of a CHECK. */
function namedBySqlite({ table }: Target, { message }: DatabaseError): string[] {
  const columns = columnsOf(table);
  if (message.endsWith("datatype mismatch")) return columns.filter(({ serial }) => serial).map(({ name }) => name);
  const subject = /(?:constraint failed:|value in \w+ column) (.*)/s.exec(message)?.[1] ?? "";
  const words = ` ${subject.replaceAll(`${table.name}.`, "").replace(/'[^']*'/g, "")} `.toLowerCase();
  const mentions = (name: string): boolean =>
    words
      .split(name.toLowerCase())
      .some((after, i, parts) => i > 0 && /\W$/.test(parts[i - 1] ?? "") && /^\W/.test(after));
  return columns.map(({ name }) => name).filter(mentions);
}
