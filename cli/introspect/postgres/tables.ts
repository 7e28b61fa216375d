import type { KeyAction } from "../../../schema/catalog.ts";
import { servicePrefix } from "../../../schema/service-tables.ts";
import type { Session } from "../../database/connection.ts";
import { type Context, type FoundColumn, type FoundTable, labelOf } from "../found.ts";
import { overrideColumns } from "../overrides.ts";
import { selector } from "../selection.ts";
import { extensionOf, inSchemas } from "./scope.ts";
import type { PostgresTypes } from "./types.ts";

interface TableRow {
  readonly schema: string;
  readonly name: string;
  readonly view: boolean;
  readonly extension: string | null;
  readonly comment: string | null;
  readonly columns: ColumnRow[] | null;
  readonly indexes: { name: string; primary: boolean; unique: boolean; columns: number[] }[] | null;
  readonly foreignKeys: ForeignKeyRow[] | null;
}

interface ColumnRow {
  readonly number: number;
  readonly name: string;
  readonly type: number;
  readonly modifier: number;
  readonly declared: string;
  readonly notNull: boolean;
  readonly default: string | null;
  readonly generated: boolean;
  readonly comment: string | null;
}

interface ForeignKeyRow {
  readonly name: string;
  readonly columns: string[];
  readonly schema: string;
  readonly table: string;
  readonly references: string[];
  readonly onDelete: string;
  readonly onUpdate: string;
  readonly valid: boolean;
}

const columnNames = (table: string, numbers: string): string => `
  (SELECT json_agg(attname ORDER BY place) FROM unnest(${numbers}) WITH ORDINALITY u (number, place)
    JOIN pg_attribute ON attrelid = ${table} AND attnum = number)`;

const tablesSql = `
SELECT n.nspname AS schema, c.relname AS name, c.relkind IN ('v', 'm') AS view,
  ${extensionOf("pg_class", "c.oid")} AS extension, obj_description(c.oid, 'pg_class') AS comment,
  (SELECT json_agg(json_build_object(
      'number', a.attnum, 'name', a.attname, 'type', a.atttypid::int8, 'modifier', a.atttypmod,
      'declared', format_type(a.atttypid, a.atttypmod),
      'notNull', a.attnotnull AND NOT EXISTS (SELECT FROM pg_constraint
        WHERE conrelid = c.oid AND contype = 'n' AND NOT convalidated AND conkey[1] = a.attnum),
      'default', CASE
        WHEN a.attidentity <> '' THEN (SELECT format('nextval(%L::regclass)', objid::regclass) FROM pg_depend
          WHERE refclassid = 'pg_class'::regclass AND refobjid = c.oid AND refobjsubid = a.attnum
            AND classid = 'pg_class'::regclass AND deptype = 'i')
        WHEN a.attgenerated = '' THEN pg_get_expr(d.adbin, d.adrelid) END,
      'generated', a.attgenerated <> '' OR a.attidentity = 'a',
      'comment', col_description(c.oid, a.attnum)) ORDER BY a.attnum)
    FROM pg_attribute a LEFT JOIN pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum
    WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped) AS columns,
  (SELECT json_agg(json_build_object(
      'name', (SELECT relname FROM pg_class WHERE oid = indexrelid), 'primary', indisprimary,
      'unique', indisunique AND NOT indisexclusion AND indpred IS NULL AND indexprs IS NULL,
      'columns', (indkey::int2[])[0:indnkeyatts - 1]))
    FROM pg_index WHERE indrelid = c.oid AND indisvalid) AS indexes,
  (SELECT json_agg(json_build_object(
      'name', k.conname, 'columns', ${columnNames("k.conrelid", "k.conkey")},
      'schema', tn.nspname, 'table', t.relname, 'references', ${columnNames("k.confrelid", "k.confkey")},
      'onDelete', k.confdeltype, 'onUpdate', k.confupdtype, 'valid', k.convalidated) ORDER BY k.conname)
    FROM pg_constraint k JOIN pg_class t ON t.oid = k.confrelid JOIN pg_namespace tn ON tn.oid = t.relnamespace
    WHERE k.conrelid = c.oid AND k.contype = 'f') AS "foreignKeys"
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition AND ${inSchemas}
ORDER BY 1, 2`;

const actions: Readonly<Record<string, KeyAction>> = { c: "cascade", n: "set null", d: "set default", r: "restrict" };

export async function readTables(session: Session, types: PostgresTypes, context: Context): Promise<FoundTable[]> {
  const { schemas, include, exclude, extensions } = context.settings;
  const selected = selector(include, exclude);
  return (await session.query<TableRow>(tablesSql, [schemas ?? null])).flatMap((row) => {
    if (row.name.startsWith(servicePrefix) || !selected(row)) return [];
    if (row.extension !== null && !extensions.includes(row.extension)) return [];
    if (row.columns) return tableOf(row, row.columns, types, context);
    context.warn(`${labelOf(row, context)} is left out: it has no columns.`);
    return [];
  });
}

function tableOf(row: TableRow, columnRows: readonly ColumnRow[], types: PostgresTypes, context: Context): FoundTable {
  const indexes = row.indexes ?? [];
  const nameOf = (number: number): string => columnRows.find((column) => column.number === number)?.name as string;
  const columns = columnRows.map((column): FoundColumn => {
    // An outer join gives NULL even in a domain that forbids it, so a view gains nothing from one.
    const domain = row.view || column.generated ? undefined : types.constraints(column.type);
    const value = row.view ? undefined : (column.default ?? domain?.default);
    return {
      name: column.name,
      type: types.value(column.type, column.modifier),
      nullable: !column.notNull && !domain?.notNull,
      default: value,
      serial: value?.startsWith("nextval("),
      generated: column.generated,
      indexed: indexes.some((index) => index.columns[0] === column.number),
      declared: column.declared,
      comment: column.comment ?? undefined,
    };
  });
  return {
    name: row.name,
    schema: row.schema,
    kind: row.view ? "view" : "table",
    columns: overrideColumns("tables", row, columns, context),
    keys: indexes
      .filter(({ unique }) => unique)
      .map(({ name, primary, columns }) => ({ columns: columns.map(nameOf), primary, constraint: name })),
    foreignKeys: (row.foreignKeys ?? []).map((key) => ({
      columns: key.columns,
      target: { schema: key.schema, name: key.table },
      references: key.references,
      constraint: key.name,
      onDelete: actions[key.onDelete],
      onUpdate: actions[key.onUpdate],
      unchecked: !key.valid,
    })),
    comment: row.comment ?? undefined,
  };
}
