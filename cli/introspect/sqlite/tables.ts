import type { KeyAction } from "../../../schema/catalog.ts";
import { servicePrefix } from "../../../schema/service-tables.ts";
import { quote } from "../../../worker/sql/quote.ts";
import type { Connection } from "../../database/connection.ts";
import type { Context, ForeignKey, FoundColumn, FoundTable } from "../found.ts";
import { selector } from "../selection.ts";
import { quoteText, runProbes, sameName } from "./probe.ts";
import { declaredType } from "./types.ts";

/** A row of `sqlite_master`. */
export interface SchemaObject {
  readonly name: string;
  readonly type: "table" | "view" | "virtual" | "shadow";
  readonly withoutRowid: number;
  readonly sql: string;
}

interface Structure {
  /** `key` is the place in the primary key, from 1. `hidden` is 1 in a virtual table, and 2 or 3 if generated. */
  readonly columns: [name: string, type: string, notNull: number, value: string | null, key: number, hidden: number][];
  readonly indexes: [unique: number, origin: string, columns: (string | null)[]][];
  readonly references: Reference[];
}

type Reference = [id: number, table: string, from: string, to: string | null, onDelete: string, onUpdate: string];

const objectsSql = `
SELECT l.name, l.type, l.wr AS withoutRowid, m.sql FROM pragma_table_list l JOIN sqlite_master m ON m.name = l.name
WHERE l.schema = 'main' AND m.type IN ('table', 'view') ORDER BY l.name`;

const structureSql = (table: string): string => `json_object(
  'columns', (SELECT json_group_array(json_array(name, type, "notnull", dflt_value, pk, hidden))
    FROM pragma_table_xinfo(${table})),
  'indexes', (SELECT json_group_array(json_array(i."unique" AND NOT i.partial, i.origin,
      (SELECT json_group_array(name) FROM pragma_index_info(i.name))))
    FROM pragma_index_list(${table}) i),
  'references', (SELECT json_group_array(json_array(id, "table", "from", "to", on_delete, on_update))
    FROM pragma_foreign_key_list(${table})))`;

/** No pragma gives a column's collation, but a compound select takes that of its first arm. */
function collationsSql({ name, columns }: FoundTable): string {
  const collation = "CASE WHEN x = 'A' THEN '\"NOCASE\"' WHEN x = 'a ' THEN '\"RTRIM\"' ELSE 'null' END";
  const probes = columns.map(
    (column) =>
      `(SELECT ${collation} FROM (SELECT ${quote(column.name)} AS x FROM ${quote(name)} WHERE 0 UNION ALL SELECT 'a' LIMIT 1))`,
  );
  return `'[' || ${probes.join(" || ',' || ")} || ']'`;
}

const internal = new RegExp(`^(sqlite_|libsql_|_cf_|_litestream_|d1_migrations$|${servicePrefix})`, "i");

export function readObjects(connection: Connection): Promise<SchemaObject[]> {
  return connection.query<SchemaObject>(objectsSql);
}

/** Reads what the declarations say. Overrides, and what only the data can tell, come later. */
export async function readTables(
  connection: Connection,
  objects: readonly SchemaObject[],
  context: Context,
): Promise<FoundTable[]> {
  const selected = selector(context.settings.include, context.settings.exclude);
  const wanted = objects.filter(
    ({ name, type }) =>
      type !== "shadow" && !internal.test(name) && name !== connection.d1?.migrationsTable && selected({ name }),
  );
  const read: { table: FoundTable; sql: string; references: Reference[] }[] = [];
  await runProbes<Structure>(
    connection,
    wanted.map((object) => ({
      sql: structureSql(quoteText(object.name)),
      answered: (structure) => read.push({ table: tableOf(object, structure, context), sql: object.sql, ...structure }),
      failed: (reason) => context.warn(`${object.name} is left out: ${reason}.`),
    })),
  );
  await runProbes<FoundColumn["collation"][]>(
    connection,
    read
      .filter(({ sql }) => /\bCOLLATE\b/i.test(sql))
      .map((each) => ({
        sql: collationsSql(each.table),
        answered: (found) => {
          const columns = each.table.columns.map((column, i) => ({ ...column, collation: found[i] ?? undefined }));
          each.table = { ...each.table, columns };
        },
        failed: (reason) => context.warn(`The collations of ${each.table.name} are unknown: ${reason}.`),
      })),
  );
  const tables = read.map(({ table }) => table);
  return read.map(({ table, references }) => ({ ...table, foreignKeys: foreignKeysOf(references, tables) }));
}

function tableOf(object: SchemaObject, structure: Structure, context: Context): FoundTable {
  const { name, type, sql } = object;
  const fts5 = type === "virtual" && /\bUSING\s+["'`[]?fts5\b/i.test(sql);
  const rows = structure.columns.filter(([, , , , , hidden]) => hidden !== 1);
  const primary = rows.filter((row) => row[4] > 0).sort((a, b) => a[4] - b[4]);
  // Any other primary key has an index of its own, INTEGER PRIMARY KEY DESC included.
  const rowid =
    type === "table" && !structure.indexes.some(([, origin]) => origin === "pk") ? primary[0]?.[0] : undefined;

  const columns = rows.map(([column, declared, notNull, value, , hidden]): FoundColumn => {
    if (column === rowid) return rowidColumn(column, declared, context);
    return {
      name: column,
      type: declaredType(fts5 ? "TEXT" : declared, context),
      nullable: !notNull,
      default: defaultSql(value),
      generated: hidden > 1,
      indexed: structure.indexes.some(([, , indexed]) => indexed[0] === column),
      declared: declared || undefined,
    };
  });
  // A search result is joined to the row it came from by its rowid, which SQLite does not list.
  if (fts5) columns.unshift(rowidColumn("rowid", "INTEGER", context));

  const primaryKey = fts5 ? ["rowid"] : primary.map(([column]) => column);
  const unique = structure.indexes.filter(([isKey, origin, each]) => isKey && origin !== "pk" && !each.includes(null));
  return {
    name,
    kind: fts5 ? "fts5" : type === "view" ? "view" : "table",
    withoutRowid: object.withoutRowid === 1,
    replacesOnConflict: /\bON\s+CONFLICT\s+REPLACE\b/i.test(sql),
    columns,
    keys: [
      ...(primaryKey.length > 0 ? [{ columns: primaryKey, primary: true }] : []),
      ...unique.map(([, , each]) => ({ columns: each as string[] })),
    ],
    foreignKeys: [],
  };
}

function rowidColumn(name: string, declared: string, context: Context): FoundColumn {
  return { name, type: declaredType(declared, context), default: "NULL", serial: true, indexed: true, declared };
}

/** SQLite reports a default as it was written, less its brackets. */
function defaultSql(written: string | null): string | undefined {
  if (written === null || /^null$/i.test(written)) return undefined;
  if (/^(true|false|current_(date|time|timestamp)|[\d.]+|x?'([^']|'')*')$/i.test(written)) return written;
  // A name, quoted or not, is taken for text here and nowhere else.
  const [, double, back, square, bare] =
    /^(?:"((?:[^"]|"")*)"|`([^`]*)`|\[([^\]]*)\]|([\p{L}_][\p{L}\w$]*))$/u.exec(written) ?? [];
  const text = double?.replaceAll('""', '"') ?? back ?? square ?? bare;
  if (text !== undefined) return quoteText(text);
  return written.includes("--") ? `(${written}\n)` : `(${written})`;
}

function foreignKeysOf(references: readonly Reference[], tables: readonly FoundTable[]): ForeignKey[] {
  const action = (text: string): KeyAction | undefined =>
    text === "NO ACTION" ? undefined : (text.toLowerCase() as KeyAction);
  return [...new Set(references.map(([id]) => id))].flatMap((key) => {
    const parts = references.filter(([id]) => id === key);
    const [, name, , firstTarget, onDelete, onUpdate] = parts[0] as Reference;
    const target = tables.find((table) => sameName(table.name, name));
    if (!target) return [];
    return {
      columns: parts.map(([, , from]) => from),
      target: { name: target.name },
      references:
        firstTarget === null
          ? (target.keys.find(({ primary }) => primary)?.columns ?? [])
          : parts.flatMap(([, , , to]) => target.columns.find((column) => sameName(column.name, to ?? ""))?.name ?? []),
      onDelete: action(onDelete),
      onUpdate: action(onUpdate),
    };
  });
}
