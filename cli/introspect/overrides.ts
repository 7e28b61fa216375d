/** Applies `[types]`, then the mapping functions, then a column's own entry, so that the most specific has the last word. */
import { type DialectName, lookup } from "../../schema/catalog.ts";
import type { ValueKind, ValueType } from "../../schema/value-type.ts";
import { messageOf } from "../cli-error.ts";
import { type ColumnSettings, columnSettings, describeIssues, keyPath, type TypeOverride } from "../config/settings.ts";
import type { Context, FoundColumn, Named } from "./found.ts";
import { withNative } from "./postgres/native.ts";
import { requireKnown, settingsKey } from "./selection.ts";
import { settingError } from "./setting-error.ts";

/** Sees a column as the mappings before it left it, and returns what to change, or nothing. */
export type Mapping = (column: FoundColumn, table: Named) => ColumnSettings | undefined;

const dates: readonly ValueKind[] = ["date", "timestamp", "timestamptz"];

export function isDate(type: ValueType): boolean {
  return dates.includes(type.kind);
}

/** `names` are the spellings by which `[types]` may know the type, the most specific first. */
export function overrideType(type: ValueType, names: readonly string[], context: Context): ValueType {
  const { types } = context.settings;
  const keys = Object.keys(types);
  const key = names.map((name) => keys.find((each) => each.toLowerCase() === name.toLowerCase())).find(Boolean);
  return key === undefined ? type : changeType(type, types[key] ?? {}, keyPath("types", key), context.dialect);
}

export function overrideColumns(
  section: "tables" | "functions",
  owner: Named,
  columns: readonly FoundColumn[],
  context: Context,
): FoundColumn[] {
  const key = settingsKey(context.settings[section], owner, context);
  const entries = lookup<{ columns: Record<string, ColumnSettings> }>(context.settings[section], key)?.columns ?? {};
  const path = [section, key, "columns"];
  // A function's entry speaks for all its overloads, which need not have the same columns.
  if (section === "tables")
    requireKnown(
      entries,
      columns.map(({ name }) => name),
      path,
      "column",
    );
  return columns.map((column) => {
    const mapped = mapColumn(column, { schema: owner.schema, name: owner.name }, context);
    return changeColumn(mapped, lookup(entries, column.name), keyPath(...path, column.name), context.dialect);
  });
}

function mapColumn(found: FoundColumn, table: Named, context: Context): FoundColumn {
  return context.mappings.reduce((column, mapping, index) => {
    const place = `mappings[${index}], on ${table.name}.${column.name}`;
    let answer: unknown;
    try {
      answer = mapping(column, table);
    } catch (error) {
      throw settingError(place, messageOf(error));
    }
    if (answer instanceof Promise) throw settingError(place, "a mapping cannot be async");
    const change = columnSettings.safeParse(answer || {});
    if (!change.success) throw settingError(place, describeIssues(change.error).join("; "));
    return changeColumn(column, change.data, place, context.dialect);
  }, found);
}

function changeColumn(
  column: FoundColumn,
  change: ColumnSettings | undefined,
  place: string,
  dialect: DialectName,
): FoundColumn {
  const { rename = column.rename, nullable = column.nullable, ...type } = change ?? {};
  return { ...column, rename, nullable, type: changeType(column.type, type, place, dialect) };
}

export function changeType(type: ValueType, change: TypeOverride, place: string, dialect: DialectName): ValueType {
  const given: TypeOverride = Object.fromEntries(Object.entries(change).filter(([, value]) => value !== undefined));
  const { kind = type.kind } = given;
  // Another kind keeps none of the old one's details, but Postgres must still be sent the type it really has.
  const base =
    kind === type.kind ? type : { kind, native: dialect === "postgres" ? withNative(type).native : undefined };
  const changed = { ...base, ...given };
  const problem = Object.keys(given).length > 0 && problemWith(changed, dialect);
  if (problem) throw settingError(place, problem);
  return changed;
}

function problemWith(type: ValueType, dialect: DialectName): string | undefined {
  const { kind, as, stored } = type;
  if (as === "Date" && !isDate(type)) return `as = "Date" needs a date or timestamp, and the kind is "${kind}"`;
  if (as === "json" && kind !== "other") return `as = "json" needs kind = "other", and the kind is "${kind}"`;
  if ((kind === "enum") !== (type.values !== undefined)) return 'kind = "enum" and values go together';
  if (kind === "array" && !type.element) return 'only an array can have kind = "array"';
  if (kind === "hstore" && dialect === "sqlite") return "SQLite has no hstore";
  if (stored === undefined) return undefined;
  if (dialect === "postgres") return "stored applies only to SQLite";
  return (stored === "text" ? kind === "decimal" : isDate(type))
    ? undefined
    : `stored = "${stored}" does not suit the kind "${kind}"`;
}
