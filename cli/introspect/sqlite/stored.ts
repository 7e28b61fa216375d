/** What only the data can tell: how dates are spelled, what an untyped column holds, and whether a key is ever NULL. */
import type { ValueKind } from "../../../schema/value-type.ts";
import { quote } from "../../../worker/sql/quote.ts";
import type { Session } from "../../database/connection.ts";
import type { Context, FoundColumn, FoundTable } from "../found.ts";
import { isDate } from "../overrides.ts";
import { type Probe, runProbes } from "./probe.ts";
import { combine, spellingOf, unlessUsual } from "./spelling.ts";
import { hasTextAffinity, isUnknown } from "./types.ts";

const sampleRows = 5000;

/** A query about one column, and the column as its answer changes it. */
type Question = { readonly sql: string; apply(answer: never): FoundColumn } | undefined;

async function refine(
  session: Session,
  tables: readonly FoundTable[],
  context: Context,
  question: (column: FoundColumn, table: FoundTable) => Question,
): Promise<FoundTable[]> {
  const changed = new Map<FoundColumn, FoundColumn>();
  const probes = tables.flatMap((table) =>
    table.columns.flatMap((column): Probe<never> | [] => {
      const asked = question(column, table);
      if (!asked) return [];
      return {
        sql: asked.sql,
        answered: (answer) => changed.set(column, asked.apply(answer)),
        failed: (reason) => context.warn(`Cannot look at the values of ${table.name}.${column.name}: ${reason}.`),
      };
    }),
  );
  await runProbes(session, probes);
  return tables.map((table) => ({ ...table, columns: table.columns.map((column) => changed.get(column) ?? column) }));
}

/** The oldest rows and the newest, since a spelling changes when the program that writes it does. */
function sampleSql(column: FoundColumn, table: FoundTable): string {
  const rows = (order: string): string =>
    `SELECT v FROM (SELECT ${quote(column.name)} AS v FROM ${quote(table.name)} ${order} LIMIT ${sampleRows})`;
  if (table.kind === "view") return rows("");
  const key = table.withoutRowid ? (table.keys[0]?.columns ?? []).map(quote) : ["_rowid_"];
  return `${rows(`ORDER BY ${key}`)} UNION ALL ${rows(`ORDER BY ${key.map((name) => `${name} DESC`)}`)}`;
}

const kindOfStorage: Readonly<Record<string, ValueKind>> = {
  integer: "integer",
  real: "float",
  "integer,real": "float",
  text: "text",
  blob: "bytes",
};

/** Runs before the overrides, which have the last word. */
export function readUndeclared(
  session: Session,
  tables: readonly FoundTable[],
  context: Context,
): Promise<FoundTable[]> {
  return refine(session, tables, context, (column, table) => {
    if (!isUnknown(column.type)) return undefined;
    return {
      sql: `SELECT json_group_array(DISTINCT typeof(v)) FROM (${sampleSql(column, table)}) WHERE v IS NOT NULL`,
      apply: (storage: string[]) => ({ ...column, type: { kind: kindOfStorage[`${storage.sort()}`] ?? "other" } }),
    };
  });
}

/** By an old mistake SQLite lets a primary key be NULL. Nobody means that, so it counts only where it has happened. */
export function readKeyNulls(session: Session, tables: readonly FoundTable[], context: Context): Promise<FoundTable[]> {
  return refine(session, tables, context, (column, { name, keys: [key] }) => {
    if (!column.nullable || !key?.primary || !key.columns.includes(column.name)) return undefined;
    return {
      sql: `SELECT json(EXISTS (SELECT 1 FROM ${quote(name)} WHERE ${quote(column.name)} IS NULL))`,
      apply: (found: number) => ({ ...column, nullable: found === 1 }),
    };
  });
}

/** Runs after the overrides, which may make a date of a TEXT or INTEGER column. */
export function readSpellings(
  session: Session,
  tables: readonly FoundTable[],
  context: Context,
): Promise<FoundTable[]> {
  const withDecimals = tables.map((table) => ({ ...table, columns: table.columns.map(withTextDecimal) }));
  return refine(session, withDecimals, context, (column, table) => {
    if (!isDate(column.type) || column.type.stored) return undefined;
    // The least and the greatest value of each shape stand for all the others.
    const shape = "length(v) || substr(v, 11, 1) || ltrim(substr(v, 20), '.0123456789')";
    const extremes = `SELECT min(v) AS least, max(v) AS greatest FROM (${sampleSql(column, table)})
      WHERE typeof(v) IN ('text', 'integer', 'real') AND v NOT IN (0, '')
      GROUP BY iif(typeof(v) = 'text', ${shape}, '') LIMIT 20`;
    return {
      sql: `SELECT json_array(json_group_array(json_array(least, greatest)), ${column.default ?? "NULL"}) FROM (${extremes})`,
      apply([values, byDefault]: [(string | number)[][], string | number | null]) {
        // Where the default disagrees with the data, the next insert makes the column mixed.
        const spelling = combine([spellingOf(values.flat()), spellingOf([byDefault ?? ""])]);
        return { ...column, type: { ...column.type, stored: unlessUsual(spelling, column.type.kind) } };
      },
    };
  });
}

function withTextDecimal(column: FoundColumn): FoundColumn {
  const inText = column.type.kind === "decimal" && hasTextAffinity(column.declared ?? "");
  return inText ? { ...column, type: { ...column.type, stored: "text" } } : column;
}
