import { foreignKeysOf, tableOf } from "../../mock/fake/order.ts";
import { type FakeOptions, type FakeRow, FakeRowsError, type FakeTable, fakeRows } from "../../mock/fake/rows.ts";
import type { Catalog, Table } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { decodeValue, encodeValue } from "../../schema/values.ts";
import { qualified, quote } from "../../worker/sql/quote.ts";
import { fromDatabase, shapeOf } from "../../worker/values/from-database.ts";
import { Misfit } from "../../worker/values/misfit.ts";
import { CliError, usageExitCode } from "../cli-error.ts";
import type { Connection, Session } from "../database/connection.ts";
import { columnsToBlame, describeRefusal } from "./blame.ts";
import { parameterWriter } from "./cells/parameters.ts";
import { DeferredKeys } from "./foreign-keys.ts";
import { advanceSequences, batchesOf, insertBatch, type Target } from "./load.ts";
import { columnsOf, findTable, requireColumn } from "./tables.ts";

/** Adds fake rows in one transaction, and gives them. */
export async function seedDatabase(
  connection: Connection,
  catalog: Catalog,
  options: Omit<FakeOptions, "existing">,
): Promise<FakeTable[]> {
  const existing: [string, FakeRow[]][] = [];
  for (const key of tablesInvolved(catalog, options))
    existing.push([key, await existingKeys(connection, tableOf(catalog, key))]);
  const made = makeRows(catalog, { ...options, existing: Object.fromEntries(existing) });

  await connection.transaction(async (session) => {
    const keys = new DeferredKeys(session);
    for (const { table: key, forward } of made) {
      const table = tableOf(catalog, key);
      for (const relation of foreignKeysOf(table))
        if (forward.includes(relation.table)) await keys.defer(table, relation);
    }
    const targets: Target[] = [];
    for (const { table, rows } of made) targets.push(await insertRows(session, tableOf(catalog, table), rows));
    await keys.check();
    // Last, because a sequence does not roll back.
    for (const target of targets) await advanceSequences(target);
  });
  return made;
}

/** Reads flags of the form `table.column=a,b,c`. An empty item is NULL. */
export function readChoices(catalog: Catalog, flags: readonly string[]): NonNullable<FakeOptions["values"]> {
  const choices: Record<string, Record<string, unknown[]>> = Object.create(null);
  for (const flag of flags) {
    const [, tableName, columnName = "", list = ""] = /^([^=]+)\.([^.=]+)=(.*)$/s.exec(flag) ?? [];
    if (tableName === undefined) throw new CliError(`--values ${flag}: expected TABLE.COLUMN=a,b,c`, usageExitCode);
    const table = findTable(catalog, tableName);
    const { key, type } = requireColumn(table, columnName);
    choices[table.key] = { ...choices[table.key], [key]: list.split(",").map((text) => choiceOf(type, text)) };
  }
  return choices;
}

/** Text that does not fit stays text, for the codec to refuse by name. */
function choiceOf({ kind }: ValueType, text: string): unknown {
  if (text === "") return null;
  if (kind === "bigint" && /^-?\d+$/.test(text)) return BigInt(text);
  try {
    return ["boolean", "integer", "float", "json", "array", "hstore"].includes(kind) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

function makeRows(catalog: Catalog, options: FakeOptions): FakeTable[] {
  try {
    return fakeRows(catalog, options);
  } catch (error) {
    throw error instanceof FakeRowsError ? new CliError(error.message) : error;
  }
}

/** The tables that get rows, and all that they refer to, however remotely. */
function tablesInvolved(catalog: Catalog, { rows }: FakeOptions): Set<string> {
  const keys = new Set(
    Object.keys(typeof rows === "object" ? rows : catalog.tables).filter(
      (key) => tableOf(catalog, key).kind === "table",
    ),
  );
  for (const key of keys) for (const { table } of foreignKeysOf(tableOf(catalog, key))) keys.add(table);
  return keys;
}

async function existingKeys(connection: Connection, table: Table): Promise<FakeRow[]> {
  const keyed = new Set(table.keys.flatMap(({ columns }) => columns));
  const columns = columnsOf(table).filter(({ key, serial }) => serial || keyed.has(key));
  if (columns.length === 0) return [];
  const readers = columns.map(({ type }) => {
    // As stored, and as wide as it may be: a key past 2^53 is still a key.
    const plain = { ...type, as: undefined, kind: type.kind === "integer" ? "bigint" : type.kind } as const;
    const decode = fromDatabase(plain, connection.dialect);
    return (cell: unknown): unknown => {
      if (cell === null || typeof cell === "bigint" || cell instanceof Uint8Array) return cell;
      try {
        return decodeValue(shapeOf(plain), decode(cell));
      } catch (error) {
        if (error instanceof Misfit) return cell;
        throw error;
      }
    };
  });
  const names = columns.map(({ name }) => quote(name)).join(", ");
  const order = (table.keys[0]?.columns ?? []).map((key) => columns.findIndex((column) => column.key === key) + 1);
  const rows: FakeRow[] = [];
  for await (const page of connection.pages(
    `SELECT ${names} FROM ${qualified(table)} ORDER BY ${order.join(", ") || 1}`,
  )) {
    for (const cells of page) rows.push(Object.fromEntries(columns.map(({ key }, i) => [key, readers[i]?.(cells[i])])));
  }
  return rows;
}

async function insertRows(session: Session, table: Table, rows: readonly FakeRow[]): Promise<Target> {
  const columns = columnsOf(table).filter(({ generated, serial }) => !generated || serial);
  const target = { session, table, columns };
  const advice = (names: readonly string[]): string =>
    `Give the values to use with --values ${table.name}.${names[0] ?? "COLUMN"}=a,b,c`;
  const writers = columns.map(({ key, name, type }) => {
    const write = parameterWriter(type, session.dialect);
    return (row: FakeRow) => {
      try {
        return row[key] === undefined ? undefined : write(encodeValue(row[key]));
      } catch (error) {
        throw error instanceof Misfit
          ? new CliError(`${table.name}.${name}: ${error.message}. ${advice([name])}`)
          : error;
      }
    };
  });
  for await (const batch of batchesOf(rows.map((row) => ({ values: writers.map((write) => write(row)) })))) {
    const refusal = await insertBatch(target, batch);
    if (!refusal) continue;
    const names = await columnsToBlame(target, refusal);
    throw new CliError(
      `${table.name} refused a made-up row: ${describeRefusal(refusal.error)}.\nNothing was added. ${advice(names)}`,
    );
  }
  return target;
}
