import type { Column, Table } from "../../schema/catalog.ts";
import { qualified, quote } from "../../worker/sql/quote.ts";
import { DatabaseError, type Session, type SqlValue } from "../database/connection.ts";
import type { Parameter } from "./cells/parameters.ts";

export interface LoadRow {
  readonly values: readonly Parameter[];
}

export interface Target {
  readonly session: Session;
  readonly table: Table;
  readonly columns: readonly Column[];
}

/** The database refused `row`. Unless `exact`, it gave up the transaction, and the row is only the first of a batch. */
export interface Refusal<Row extends LoadRow> {
  readonly row: Row;
  readonly error: DatabaseError;
  readonly exact: boolean;
}

/** Under both engines' limits on parameters, and small enough for one request to a libSQL server. */
const batchParameters = 6000;
const batchRows = 500;
const batchBytes = 1024 * 1024;

/** Groups rows into statements, so that memory depends on the size of a batch and never on their number. */
export async function* batchesOf<Row extends LoadRow>(rows: AsyncIterable<Row> | Iterable<Row>): AsyncGenerator<Row[]> {
  let batch: Row[] = [];
  let bytes = 0;
  for await (const row of rows) {
    batch.push(row);
    for (const value of row.values)
      bytes += typeof value === "string" || value instanceof Uint8Array ? value.length : 8;
    if (batch.length < batchRows && batch.length * row.values.length < batchParameters && bytes < batchBytes) continue;
    yield batch;
    batch = [];
    bytes = 0;
  }
  if (batch.length > 0) yield batch;
}

/** Inserts a batch inside the caller's transaction. If that fails, it finds the first row at fault, and gives it. */
export async function insertBatch<Row extends LoadRow>(
  target: Target,
  rows: readonly Row[],
): Promise<Refusal<Row> | undefined> {
  const { session } = target;
  const failure = await attempt(session, () => insert(target, rows));
  const [first] = rows as [Row];
  if (!failure) return undefined;
  if (!failure.recovered) return { row: first, error: failure.error, exact: rows.length === 1 };

  // The shortest run of rows that fails in the same way ends at the culprit. A different error says nothing: cutting
  // the batch short may part a row from the parent that follows it.
  let fails = rows.length;
  for (let passes = 0; fails - passes > 1; ) {
    const count = Math.floor((passes + fails) / 2);
    const trial = await attempt(session, () => insert(target, rows.slice(0, count)), { keep: false });
    if (trial?.recovered === false) return { row: first, error: failure.error, exact: false };
    if (trial && isSameFault(trial.error, failure.error)) fails = count;
    else passes = count;
  }
  return { row: rows[fails - 1] as Row, error: failure.error, exact: true };
}

/** Only a foreign key's detail is compared. Others quote the row, whose serial number differs at each try. */
function isSameFault(a: DatabaseError, b: DatabaseError): boolean {
  return a.message === b.message && (a.code !== "23503" || a.detail === b.detail);
}

/** Runs `work` under a savepoint, so that the transaction outlives its failure, unless the engine itself ends it. */
export async function attempt(
  session: Session,
  work: () => Promise<unknown>,
  { keep = true } = {},
): Promise<{ error: DatabaseError; recovered: boolean } | undefined> {
  const undo = "ROLLBACK TO attempt; RELEASE attempt";
  await session.script("SAVEPOINT attempt");
  try {
    await work();
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    return {
      error,
      recovered: await session.script(undo).then(
        () => true,
        () => false,
      ),
    };
  }
  await session.script(keep ? "RELEASE attempt" : undo);
  return undefined;
}

/** Parameters need no casts, since each takes its column's type, with the checks of an assignment. */
function insert({ session, table, columns }: Target, rows: readonly LoadRow[]): Promise<unknown> {
  const postgres = session.dialect === "postgres";
  const given = [...columns.entries()].filter(([index]) => rows.some(({ values }) => values[index] !== undefined));
  const used = given.length > 0 ? given : [...columns.entries()].slice(0, 1);
  const params: SqlValue[] = [];
  const tuples = rows.map(({ values }) => {
    const items = used.map(([index, column]) => {
      const value = values[index];
      if (value === undefined) return postgres ? "DEFAULT" : `(${column.default ?? "NULL"})`;
      params.push(value);
      return postgres ? `$${params.length}` : "?";
    });
    return `(${items.join(",")})`;
  });
  const names = used.map(([, { name }]) => quote(name)).join(", ");
  const overriding = postgres ? " OVERRIDING SYSTEM VALUE" : "";
  return session.query(`INSERT INTO ${qualified(table)} (${names})${overriding} VALUES ${tuples.join(",")}`, params);
}

/** Moves each sequence past the values that were given, and never back. SQLite does this by itself. */
export async function advanceSequences({ session, table, columns }: Target): Promise<void> {
  for (const column of session.dialect === "postgres" ? columns : []) {
    const sequence = /^nextval\(('(?:[^']|'')+')(?:::regclass)?\)$/.exec(column.default ?? "")?.[1];
    if (sequence === undefined || !/^(integer|bigint|decimal)$/.test(column.type.kind)) continue;
    const name = quote(column.name);
    // A sequence that is new or restarted has no last value, and only taking the next one shows where it stands.
    await session.query(`
      SELECT setval(seqrelid, edge) FROM pg_sequence, LATERAL (
        SELECT (CASE WHEN seqincrement > 0 THEN max(loaded.${name}) ELSE min(loaded.${name}) END)::int8 AS edge
        FROM ${qualified(table)} AS loaded WHERE loaded.${name} BETWEEN seqmin AND seqmax) AS edges
      WHERE seqrelid = ${sequence}::regclass AND CASE WHEN edge IS NOT NULL
        THEN (edge::numeric - coalesce(pg_sequence_last_value(seqrelid), nextval(seqrelid))) * seqincrement > 0 END`);
  }
}
