/** Postgres types as value types. */
import type { ValueKind, ValueType } from "../../../schema/value-type.ts";
import type { Session } from "../../database/connection.ts";
import type { Context, FoundColumn } from "../found.ts";
import { clientName, distinctNames } from "../names.ts";
import { overrideType } from "../overrides.ts";
import { usualNative, withNative } from "./native.ts";

interface TypeRow {
  readonly oid: number;
  readonly name: string;
  readonly schema: string;
  /** Qualified and quoted as needed. */
  readonly sql: string;
  readonly form: "b" | "c" | "d" | "e" | "m" | "p" | "r";
  readonly element: number | null;
  readonly base: number;
  readonly modifier: number;
  readonly notNull: boolean;
  readonly default: string | null;
  readonly labels: string[] | null;
  readonly fields: [name: string, type: number, modifier: number][] | null;
}

const typesSql = `
SELECT t.oid, t.typname AS name, n.nspname AS schema, format_type(t.oid, NULL) AS sql, t.typtype AS form,
  CASE WHEN e.typdelim = ',' THEN e.oid END AS element, t.typbasetype AS base, t.typtypmod AS modifier, t.typnotnull AS "notNull",
  pg_get_expr(t.typdefaultbin, 0) AS "default",
  (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid) AS labels,
  (SELECT json_agg(json_build_array(attname, atttypid::int8, atttypmod) ORDER BY attnum)
    FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped) AS fields
FROM pg_type t
JOIN pg_namespace n ON n.oid = t.typnamespace
LEFT JOIN pg_type e ON e.typarray = t.oid`;

const builtinKinds = new Map<string, ValueKind>([
  ...Object.entries(usualNative).map(([kind, name]) => [name, kind] as [string, ValueKind]),
  ["int2", "integer"],
  ["int4", "integer"],
  ["int8", "bigint"],
  ["float4", "float"],
  ["varchar", "text"],
  ["bpchar", "text"],
  ["name", "text"],
  ["json", "json"],
]);

const extensionKinds = new Map<string, ValueKind>([
  ["citext", "text"],
  ["hstore", "hstore"],
]);

export interface PostgresTypes {
  /** The type of a column or a result, in which a composite travels as text. */
  value(oid: number, modifier?: number): ValueType;
  /** The type of a function's argument, in which a composite is a `row`. `exact` keeps a domain's own name. */
  argument(oid: number, exact: boolean): ValueType;
  /** The columns of a composite, or undefined for any other type. */
  columns(oid: number): FoundColumn[] | undefined;
  /** What a domain adds to its columns. */
  constraints(oid: number): { readonly notNull: boolean; readonly default: string | undefined };
  /** The name of a pseudo-type such as `void`, `record` or `anyelement`, which no column can have. */
  pseudo(oid: number): string | undefined;
  /** Finds a type as the config or an annotation spells it. */
  named(name: string): ValueType | undefined;
}

export async function readTypes(session: Session, context: Context): Promise<PostgresTypes> {
  const rows = new Map((await session.query<TypeRow>(typesSql)).map((row) => [row.oid, row]));
  const rowOf = (oid: number): TypeRow => rows.get(oid) as TypeRow;

  /** A type, then its base types if it is a domain. */
  function lineage(oid: number): TypeRow[] {
    const row = rowOf(oid);
    return row.form === "d" ? [row, ...lineage(row.base)] : [row];
  }

  function resolve(oid: number, modifier: number, asRow: boolean): ValueType {
    const row = rowOf(oid);
    const type = row.form === "d" ? resolve(row.base, row.modifier, asRow) : describe(row, modifier, asRow);
    return overrideType(type, spellings(row), context);
  }

  function describe(row: TypeRow, modifier: number, asRow: boolean): ValueType {
    const native = nativeName(row);
    if (row.element !== null) {
      // Postgres does not compare an array of a domain with an array of its base type.
      const ofDomain = rowOf(row.element).form === "d";
      return { kind: "array", native: ofDomain ? native : undefined, element: resolve(row.element, modifier, asRow) };
    }
    if (row.form === "e") return { kind: "enum", native, values: row.labels ?? [] };
    if (row.form === "c" && asRow) {
      const found = row.fields ?? [];
      // A row is sent by position, so its fields need only the names that clients use.
      const keys = distinctNames(found.map(([label]) => ({ label, wanted: clientName(label, "field", context) })));
      const fields = found.map(([, oid, each], i) => [keys[i] as string, resolve(oid, each, true)] as const);
      return { kind: "row", native, fields };
    }
    const kinds = row.schema === "pg_catalog" ? builtinKinds : extensionKinds;
    const kind = (row.form === "b" && kinds.get(row.name)) || "other";
    return { kind, native: native === usualNative[kind] ? undefined : native, ...sizeOf(kind, modifier) };
  }

  return {
    value: (oid, modifier = -1) => resolve(oid, modifier, false),
    argument(oid, exact) {
      const type = resolve(oid, -1, true);
      return exact && rowOf(oid).form === "d" ? { ...type, native: rowOf(oid).sql } : withNative(type);
    },
    columns: (oid) =>
      lineage(oid)
        .at(-1)
        ?.fields?.map(([name, type, modifier]) => ({ name, type: resolve(type, modifier, false), nullable: true })),
    constraints: (oid) => ({
      notNull: lineage(oid).some((row) => row.notNull),
      default: rowOf(oid).default ?? undefined,
    }),
    pseudo: (oid) => (rowOf(oid).form === "p" ? rowOf(oid).name : undefined),
    named(spelled) {
      const name = spelled.toLowerCase() === "int" ? "int4" : spelled;
      const matches = [...rows.values()].filter(
        (row) => row.form !== "p" && spellings(row).some((each) => each === name || each === name.toLowerCase()),
      );
      const row = matches.find(({ schema }) => [context.defaultSchema, "pg_catalog"].includes(schema)) ?? matches[0];
      return row && resolve(row.oid, -1, false);
    },
  };
}

function spellings(row: TypeRow): string[] {
  return [`${row.schema}.${row.name}`, row.name, row.sql];
}

function nativeName(row: TypeRow): string {
  if (row.schema !== "pg_catalog" || row.element !== null) return row.sql;
  // Unquoted, these two are keywords that mean a length of one.
  return row.name === "char" || row.name === "bit" ? `"${row.name}"` : row.name;
}

/** Unpacks a type modifier, which counts a header of four bytes. */
function sizeOf(kind: ValueKind, modifier: number): Pick<ValueType, "length" | "precision" | "scale"> {
  const packed = modifier - 4;
  if (packed < 0) return {};
  if (kind === "text") return { length: packed };
  if (kind !== "decimal") return {};
  // The scale is a signed number of 11 bits. A negative one means whole numbers that end in zeros.
  const scale = ((packed & 0x7ff) ^ 0x400) - 0x400;
  return { precision: (packed >> 16) - Math.min(scale, 0), scale: Math.max(scale, 0) };
}
