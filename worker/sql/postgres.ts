import type { ValueKind, ValueType } from "../../schema/value-type.ts";
import { columnName } from "../bind/tree.ts";
import { isWhole } from "../bind/types.ts";
import { isTemporal } from "../values/moment.ts";
import { arrayLiteral } from "../values/postgres-literals.ts";
import type { Dialect } from "./dialect.ts";
import { fromWallClock, toWallClock } from "./moments.ts";

const usualTypes: Partial<Record<ValueKind, string>> = {
  integer: "int8",
  bigint: "int8",
  float: "float8",
  decimal: "numeric",
  bytes: "bytea",
  json: "jsonb",
  enum: "text",
  other: "text",
};

function sqlType(type: ValueType): string {
  if (type.native !== undefined) return type.native;
  return type.element ? `${sqlType(type.element)}[]` : (usualTypes[type.kind] ?? type.kind);
}

/** JSON spells dates in ISO form whatever the session's DateStyle. */
function isoJson(sql: string, type: ValueType): string {
  return `to_json(${type.kind === "date" ? sql : toWallClock(sql, type)})`;
}

function cast(sql: string, from: ValueType, to: ValueType): string {
  if (isTemporal(from) && isTemporal(to) && from.kind !== to.kind) return fromWallClock(toWallClock(sql, from), to);
  if (isTemporal(from) && to.kind === "text")
    return `((${isoJson(sql, from)} #>> '{}')${from.kind === "timestamptz" ? " || 'Z'" : ""})`;
  if (from.kind === "other" && to.kind !== "other") return cast(`${sql}::text`, { kind: "text" }, to);
  if (from.kind === "text" && isTemporal(to)) {
    // Text that names a zone is moved to UTC, and text that names none is in UTC already, not in the session's.
    const zoned = `${sql} ~* ':\\d\\d(\\.\\d+)? ?(z|[+-]\\d)'`;
    return fromWallClock(
      `CASE WHEN ${zoned} THEN ${sql}::timestamptz AT TIME ZONE 'UTC' ELSE ${sql}::timestamp END`,
      to,
    );
  }
  if (from.kind === "boolean" && to.kind !== "boolean" && to.kind !== "text") return `${sql}::int4::${sqlType(to)}`;
  const truncates = (from.kind === "float" || from.kind === "decimal") && isWhole(to);
  return `${truncates ? `trunc(${sql})` : sql}::${sqlType(to)}`;
}

function output(sql: string, type: ValueType, inJson: boolean): string {
  if (isTemporal(type)) return isoJson(sql, type);
  if (type.kind === "bytes") return `encode(${sql}, 'hex')`;
  if (type.element && isTemporal(type.element)) return `translate(to_json(${sql})::text, '[]', '{}')`;
  if (!inJson || ["boolean", "integer", "float", "text", "uuid", "enum", "time"].includes(type.kind)) return sql;
  // A cast to text may differ from the type's own text form, as it does for inet; format gives the latter.
  return type.kind === "other" ? `CASE WHEN num_nulls(${sql}) = 0 THEN format('%s', ${sql}) END` : `${sql}::text`;
}

/** The setting that carries one value to later steps. It lasts until the transaction ends. */
export function keptSetting(step: number, slot: number): string {
  return `'querygate.step${step}_${slot}'`;
}

export const postgres: Dialect = {
  name: "postgres",
  fence: "OFFSET 0",
  unlimited: "ALL",
  mostColumns: 1600,
  mostArguments: 100,
  mostSubqueries: Infinity,
  jsonArray: "json_build_array",

  placeholder: (position) => `$${position + 1}`,
  parameters: (values) => values,
  typed: (placeholder, type) => `${placeholder}::${sqlType(type)}`,
  cast,
  // A bare subquery in ANY would be read as a set of rows rather than as an array.
  isIn: (value, list) => `(${value} = ANY (${list.startsWith("(SELECT") ? `coalesce(${list})` : list}))`,
  items: (list) => `SELECT unnest(${list})`,
  carried(columns, bind) {
    // An array cannot hold arrays of several lengths, and a type that we do not know may have no array form.
    const asText = ({ kind }: ValueType): boolean => kind === "array" || kind === "other";
    // In the select list they advance in step, and are not first copied as they would be in FROM.
    const lists = columns.map(({ type, cells }, position) => {
      const list = bind((inputs) => arrayLiteral(cells(inputs)));
      const items = asText(type) ? `unnest(${list}::text[])::${sqlType(type)}` : `unnest(${list}::${sqlType(type)}[])`;
      return `${items} AS ${columnName(position)}`;
    });
    return `SELECT ${lists.join(", ")}`;
  },

  output,
  jsonList: (row) => `coalesce(json_agg(${row}), '[]')`,
  embedded: (json) => json,

  // The subquery keeps the planner from evaluating the cast, and so raising, before any row has failed.
  require: (condition, tag) => `CASE WHEN ${condition} THEN TRUE ELSE (SELECT ${tag})::boolean END`,
  // A setting cannot be NULL, so a value has a letter before it and NULL is empty.
  kept: (step, slot, type) => `substr(nullif(current_setting(${keptSetting(step, slot)}), ''), 2)::${sqlType(type)}`,
};
