import { freeSources, sourcesIn } from "../bind/traverse.ts";
import { columnName, type Expr, presenceColumn, type Relation, type Select, type Source } from "../bind/tree.ts";
import { conditionsSql, exprSql, invocationSql, namedSql, orderSql, whereSql } from "./expression.ts";
import { qualified, quote } from "./quote.ts";
import type { StatementWriter } from "./statement.ts";

/** D1 allows no more selects in one compound. */
const mostTerms = 5;
const operators = { union: "UNION", unionAll: "UNION ALL", intersect: "INTERSECT", except: "EXCEPT" } as const;

export function namedColumns(columns: readonly string[]): string {
  return columns.length > 0 ? columns.map((sql, position) => `${sql} AS ${columnName(position)}`).join(", ") : "1";
}

/** `columns` is SQL to select in place of the select's own. */
export function selectSql(
  select: Select,
  writer: StatementWriter,
  columns: readonly string[] = select.columns.map((column) => exprSql(column, writer)),
): string {
  const { sources, groupKeys = 0, orderBy, limit, offset } = select;
  const [first] = sources;
  const from = sources.map((source) => {
    const sql = sourceSql(source, writer, sources);
    if (source === first) return ` FROM ${sql}`;
    return ` ${source.left ? "LEFT JOIN" : "JOIN"} ${sql} ON ${conditionsSql([...inlineFilter(source), ...source.on], writer)}`;
  });
  const where = whereSql([...(first ? inlineFilter(first) : []), ...select.where], writer);
  const group = groupKeys > 0 ? ` GROUP BY ${Array.from({ length: groupKeys }, (_, i) => i + 1).join(", ")}` : "";
  const most = limit ? exprSql(limit, writer) : offset && writer.dialect.unlimited;
  const range = `${most ? ` LIMIT ${most}` : ""}${offset ? ` OFFSET ${exprSql(offset, writer)}` : ""}`;
  const body = (outputs: readonly string[], order: string): string =>
    `SELECT ${select.distinct ? "DISTINCT " : ""}${namedColumns(outputs)}${from.join("")}${where}${group}${order}${range}`;

  const isOuter = (id: number): boolean => !sources.some((source) => source.id === id);
  if (writer.dialect.name === "sqlite" && orderBy.some(({ by }) => [...sourcesIn(by)].some(isOuter))) {
    // SQLite's ORDER BY cannot see an outer query, but its outputs can.
    const keys = orderBy.map(({ by }) => exprSql(by, writer));
    const positions = keys.map((_, i) => `${columns.length + i + 1}`);
    const sorted = body([...columns, ...keys], orderSql(orderBy, writer, positions));
    return `SELECT ${namedColumns(columns.map((_, i) => `sorted.${columnName(i)}`))} FROM (${sorted}) AS sorted`;
  }
  return body(columns, orderSql(orderBy, writer));
}

export function subquerySql(select: Select, writer: StatementWriter): string {
  return writer.subquery(() => selectSql(select, writer));
}

/** An unfenced source's filter is one more condition of the query around it. */
function inlineFilter(source: Source): readonly Expr[] {
  return source.fenced ? [] : source.filter;
}

export function sourceSql(source: Source, writer: StatementWriter, siblings: readonly Source[] = []): string {
  const { id, relation, fenced, marked, filter } = source;
  const alias = writer.alias(id);
  const plain = `${relationSql(id, relation, writer)} AS ${alias}${columnAlias(relation)}`;
  if (!fenced && !marked) return plain;

  const extras = [
    ...(relation.op === "table" && relation.table.kind === "fts5" ? ["rowid"] : []),
    ...(marked ? [`1 AS ${presenceColumn}`] : []),
  ];
  const used = freeSources((map) => filter.map(map.expr));
  const lateral = fenced && siblings.some((sibling) => sibling !== source && used.has(sibling.id));
  const fence = fenced ? `${whereSql(filter, writer)} ${writer.dialect.fence}` : "";
  return `${lateral ? "LATERAL " : ""}(SELECT ${["*", ...extras].join(", ")} FROM ${plain}${fence}) AS ${alias}`;
}

/** A function that gives a set of plain values has no name for them. */
function columnAlias(relation: Relation): string {
  if (relation.op !== "function" || !relation.routine.returns) return "";
  return ` (${Object.values(relation.routine.columns ?? {})
    .map(({ name }) => quote(name))
    .join(", ")})`;
}

const recursionName = (id: number): string => `_querygate_rounds${id}`;

function relationSql(id: number, relation: Relation, writer: StatementWriter): string {
  switch (relation.op) {
    case "table":
      return qualified(relation.table);
    case "select":
      return `(${subquerySql(relation.select, writer)})`;
    case "function":
      return invocationSql(relation, writer);
    case "named":
      return `(${namedSql(relation, writer)})`;
    case "rows":
      return `(${writer.dialect.carried(
        relation.columns.map((column) => writer.carried(column)),
        writer.bind,
      )})`;
    case "previous":
      return recursionName(relation.of);
    case "recursive":
      return `(${recursionSql(recursionName(id), relation.base, relation.step, writer)})`;
    default: {
      const terms = relation.selects.map((select) => selectSql(select, writer));
      const combined = (some: readonly string[]): string => `(${some.join(` ${operators[relation.op]} `)})`;
      while (terms.length > mostTerms) terms.unshift(`SELECT * FROM ${combined(terms.splice(0, mostTerms))} AS terms`);
      return combined(terms);
    }
  }
}

/** Depth alone does not bound a recursion that branches, so it is stopped one row past the limit, and then fails. */
function recursionSql(name: string, base: Select, step: Select, writer: StatementWriter): string {
  const most = writer.limits.rows;
  // Postgres makes rows only as they are read; SQLite has to be told.
  const stop = writer.dialect.name === "sqlite" ? ` LIMIT ${most + 1}` : "";
  const rounds = `WITH RECURSIVE ${name} AS (${selectSql(base, writer)} UNION ALL ${selectSql(step, writer)}${stop})`;
  const counted = `SELECT *, count(*) OVER () AS found FROM (SELECT * FROM ${name} LIMIT ${most + 1}) AS rounds`;
  return `${rounds} SELECT * FROM (${counted}) AS counted WHERE ${writer.require(`counted.found <= ${most}`, "recursion")} ${writer.dialect.fence}`;
}
