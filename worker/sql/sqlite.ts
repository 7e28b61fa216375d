import { scratchTable } from "../../schema/service-tables.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { columnName } from "../bind/tree.ts";
import { isTemporal } from "../values/moment.ts";
import type { Dialect } from "./dialect.ts";
import { readMoment, writeMoment } from "./moments.ts";

/** D1 binds no more than this. The last parameter holds all further values, as JSON. */
const mostParameters = 100;

const holdsNumbers = (type: ValueType): boolean =>
  type.kind === "decimal" ? type.stored !== "text" : /^(epoch|julian)/.test(type.stored ?? "");

/** Drivers bind every number as a float, and JSON carries large integers and bytes as text. */
function typed(sql: string, type: ValueType): string {
  if (type.kind === "integer" || type.kind === "bigint" || type.kind === "boolean") return `CAST(${sql} AS INTEGER)`;
  if (type.kind === "float") return `CAST(${sql} AS REAL)`;
  if (type.kind === "bytes") return `unhex(${sql})`;
  return holdsNumbers(type) ? `CAST(${sql} AS NUMERIC)` : sql;
}

function asText(sql: string, from: ValueType): string {
  if (from.kind === "boolean") return `CASE WHEN ${sql} THEN 'true' WHEN NOT ${sql} THEN 'false' END`;
  if (from.kind === "date") return `date(${readMoment(sql, from)})`;
  if (isTemporal(from)) {
    const trimmed = `rtrim(rtrim(strftime('%Y-%m-%dT%H:%M:%f', ${readMoment(sql, from)}), '0'), '.')`;
    return from.kind === "timestamptz" ? `(${trimmed} || 'Z')` : trimmed;
  }
  if (from.kind === "decimal" && from.stored !== "text" && from.scale !== undefined) return fixed(sql, from.scale);
  if (from.kind !== "float") return `CAST(${sql} AS TEXT)`;
  return `CAST(CASE WHEN ${sql} = CAST(${sql} AS INTEGER) THEN CAST(${sql} AS INTEGER) ELSE ${sql} END AS TEXT)`;
}

const fixed = (sql: string, scale: number): string =>
  `CASE WHEN ${sql} IS NOT NULL THEN printf('%.${Math.max(scale, 0)}f', ${sql}) END`;

/** Rounds the decimal that a float stands for, as Postgres does: 1.005 is a little less as a float, and still gives 1.01. */
export function rounded(sql: string, digits: string): string {
  const factor = `CAST('1e' || ${digits} AS REAL)`;
  const scaled = `${sql} * ${factor}`;
  return `CASE WHEN typeof(${sql}) = 'real' AND abs(${scaled}) < 1e15 THEN round(printf('%.15g', ${scaled})) / ${factor} ELSE ${sql} END`;
}

function cast(sql: string, from: ValueType, to: ValueType): string {
  if (isTemporal(to)) return writeMoment(readMoment(sql, from), to);
  // As we write a time: with seconds, and without trailing zeros.
  if (to.kind === "time")
    return `CASE length(${sql}) WHEN 5 THEN ${sql} || ':00' WHEN 8 THEN ${sql} ELSE rtrim(rtrim(${sql}, '0'), '.') END`;
  if (to.kind === "text" || to.kind === "other") return asText(sql, from);
  if (to.kind !== "decimal") return typed(sql, to);
  if (from.stored === "text" && to.stored === "text") {
    // Never through a float, which would lose the digits that these columns are there to keep.
    const zeros = "0".repeat(Math.max(0, (to.scale ?? 0) - (from.scale ?? Infinity)));
    return zeros ? `(${sql} || '${from.scale === 0 ? "." : ""}${zeros}')` : sql;
  }
  const narrows = to.scale !== undefined && (from.kind === "float" || from.kind === "decimal");
  const number = typed(sql, { kind: "decimal" });
  if (to.stored === "text")
    return to.scale === undefined
      ? `CAST(${sql} AS TEXT)`
      : fixed(narrows ? rounded(number, `${to.scale}`) : sql, to.scale);
  return narrows ? rounded(number, `${to.scale}`) : number;
}

function output(sql: string, type: ValueType, inJson: boolean): string {
  if (type.kind === "bytes") return `CASE WHEN ${sql} IS NOT NULL THEN hex(${sql}) END`;
  // Concatenation also makes SQLite forget that a text is JSON, which it would otherwise embed as such.
  if (type.kind === "bigint") return `(${sql} || '')`;
  if (type.kind === "json" || type.kind === "other") return `(${real(sql, `quote(${sql})`)} || '')`;
  // JSON that SQLite writes has 15 digits of a float, and JSON on the way to us has no infinity.
  const exact = inJson ? `printf('%!.17g', ${sql})` : sql;
  if (type.kind === "float") {
    return `CASE ${sql} WHEN 9e999 THEN 'Infinity' WHEN -9e999 THEN '-Infinity' ELSE ${inJson ? real(sql, exact) : sql} END`;
  }
  if (type.kind === "decimal")
    return `CASE typeof(${sql}) WHEN 'real' THEN ${inJson ? `json(${exact})` : sql} ELSE ${sql} || '' END`;
  return inJson && (type.kind === "integer" || holdsNumbers(type) || type.stored === "mixed")
    ? real(sql, `json(${exact})`)
    : sql;
}

const real = (sql: string, exact: string): string => `CASE typeof(${sql}) WHEN 'real' THEN ${exact} ELSE ${sql} END`;

export const sqlite: Dialect = {
  name: "sqlite",
  fence: "LIMIT -1 OFFSET 0",
  unlimited: "-1",
  mostColumns: 100,
  mostArguments: 32,
  // Before 3.46 the parser has a stack of 100, and each level takes up to 25 of it.
  mostSubqueries: 3,
  jsonArray: "json_array",

  placeholder: (position) =>
    position < mostParameters - 1 ? `?${position + 1}` : `(?${mostParameters} ->> ${position - mostParameters + 1})`,
  parameters: (values) =>
    values.length < mostParameters
      ? values
      : [...values.slice(0, mostParameters - 1), JSON.stringify(values.slice(mostParameters - 1))],
  typed,
  cast,
  // A list that is NULL, as a missing claim is, must make the answer unknown rather than false.
  isIn: (value, list, element) => `(${value} IN (${sqlite.items(`coalesce(${list}, '[null]')`, element)}))`,
  items: (list, element) => `SELECT ${typed("item.value", element)} FROM json_each(${list}) AS item`,
  carried(columns, bind) {
    const rows = bind((inputs) => {
      const lists = columns.map(({ cells }) => cells(inputs));
      return JSON.stringify(lists[0]?.map((_, row) => lists.map((cells) => cells[row])));
    });
    const cells = columns.map(
      ({ type }, position) => `${typed(`carried.value ->> ${position}`, type)} AS ${columnName(position)}`,
    );
    return `SELECT ${cells.join(", ")} FROM json_each(${rows}) AS carried`;
  },

  output,
  jsonList: (row) => `'[' || coalesce(group_concat(${row}), '') || ']'`,
  embedded: (json) => `json(${json})`,

  require: (condition, tag) => `CASE WHEN ${condition} THEN 1 ELSE json_extract('{}', ${tag}) END`,
  kept: (step, slot) =>
    `(SELECT kept.value FROM ${scratchTable} AS kept WHERE kept.step = ${step} AND kept.slot = ${slot})`,
};
