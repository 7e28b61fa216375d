/** Puts a file's annotations together with what the database says about it. */
import type { NamedQuery, Parameter, SqlPart } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { nameColumns } from "../introspect/columns.ts";
import type { Context, FoundColumn } from "../introspect/found.ts";
import { clientName, distinctNames } from "../introspect/names.ts";
import { withNative } from "../introspect/postgres/native.ts";
import { calledFunction, expressionAt, is, type Node, selectLists, splitAt } from "../introspect/syntax.ts";
import type { Annotation } from "./header.ts";
import { claimPrefix, type Describer, type Output, piecesOf, type SqlFile } from "./sql-file.ts";

export async function namedQuery(
  name: string,
  file: SqlFile,
  describer: Describer,
  context: Context,
): Promise<NamedQuery> {
  const { flags, comment } = file.header;
  const { inputs, outputs, volatile } = await describer.describe(file, givenTypes(file));
  const writes = file.writes || flags.has("writes") || (volatile && !flags.has("reads"));
  if (file.writes && flags.has("reads")) throw file.error("@reads is given, but the statement writes");
  if (outputs.length === 0 && (!file.writes || flags.has("single"))) throw file.error("the statement gives no columns");

  const names = [...new Set(file.placeholders.map((each) => each.name))].filter(
    (each) => !each.startsWith(claimPrefix),
  );
  const keys = distinctNames(names.map((each) => ({ label: each, wanted: clientName(each, "value", context) })));
  const typeOf = (input: string): ValueType => inputType(file, input, inputs.get(input), context);
  const parameters = names.map(
    (each, i): Parameter => ({
      key: keys[i] as string,
      type: typeOf(each),
      optional: annotationOf(file, each)?.mark === "?",
    }),
  );
  const pieces = piecesOf(file, ({ name: input, list }): SqlPart => {
    if (input.startsWith(claimPrefix)) return { claim: input.slice(claimPrefix.length), type: typeOf(input), list };
    return { parameter: keys[names.indexOf(input)] as string, list };
  });
  const sql: SqlPart[] = [];
  for (const { piece } of pieces) {
    sql.push(typeof piece === "string" && typeof sql.at(-1) === "string" ? `${sql.pop()}${piece}` : piece);
  }
  const columns = nameColumns(name, columnsOf(file, outputs), context);
  return { sql, parameters, columns, writes, single: flags.has("single"), comment };
}

function inputName({ tag, name }: Annotation): string {
  return tag === "claim" ? claimPrefix + name : name;
}

function annotationOf(file: SqlFile, input: string): Annotation | undefined {
  return file.header.annotations.find((each) => each.tag !== "column" && inputName(each) === input);
}

function isList(file: SqlFile, input: string): boolean {
  return file.placeholders.some(({ name, list }) => list && name === input);
}

function givenTypes(file: SqlFile): Map<string, ValueType> {
  const given = new Map<string, ValueType>();
  // Postgres would ask for a bigint here.
  for (const [i, token] of file.tokens.entries()) {
    if (token.kind === "parameter" && is(file.tokens[i - 1], "LIMIT OFFSET"))
      given.set(token.text.slice(1), { kind: "integer" });
  }
  for (const annotation of file.header.annotations.filter(({ tag }) => tag !== "column")) {
    const { type, offset } = annotation;
    const name = inputName(annotation);
    if (!file.placeholders.some((each) => each.name === name))
      throw file.error(`the statement has no :${name}`, offset);
    if (type) given.set(name, isList(file, name) ? (type.element ?? type) : type);
  }
  return given;
}

function inputType(file: SqlFile, name: string, found: ValueType | undefined, context: Context): ValueType {
  const uses = file.placeholders.filter((each) => each.name === name);
  if (!found) {
    const annotation = name.startsWith(claimPrefix) ? `@claim ${name.slice(claimPrefix.length)}` : `@param ${name}`;
    throw file.error(`nothing tells the type of :${name}. Add a line "-- ${annotation} TYPE"`, uses[0]?.token.start);
  }
  const list = isList(file, name);
  const alone = uses.find((use) => !use.list && !use.tested);
  if (alone && (list || (found.element && context.dialect === "sqlite"))) {
    throw file.error(`:${name} is a list, so it can stand only in IN (:${name}) and before IS NULL`, alone.token.start);
  }
  // A column's size limits what it stores, and not what it is compared with.
  const element = { ...found, length: undefined, precision: undefined, scale: undefined };
  const type: ValueType = list ? { kind: "array", element } : element;
  return context.dialect === "postgres" ? withNative(type) : type;
}

function columnsOf(file: SqlFile, outputs: readonly Output[]): FoundColumn[] {
  const annotations = file.header.annotations.filter(({ tag }) => tag === "column");
  const speaksOf = (annotation: Annotation, { name }: Output): boolean =>
    annotation.name.toLowerCase() === name.toLowerCase();
  const stray = annotations.find((annotation) => !outputs.some((output) => speaksOf(annotation, output)));
  if (stray) {
    const names = outputs.map(({ name }) => name).join(", ");
    throw file.error(`the statement gives no column ${stray.name}. It gives ${names || "none"}`, stray.offset);
  }
  const lists = selectLists(file.nodes);
  const keepsNotNull = !mayAddNulls(file);
  return outputs.map((output, index) => {
    const { name } = output;
    const arms = lists.map((items) => expressionAt(items, index, outputs.length) ?? []);
    const offset = arms[0]?.[0]?.start;
    if (outputs.findIndex((other) => other.name.toLowerCase() === name.toLowerCase()) < index) {
      throw file.error(`two columns are called ${name}. Rename one with AS`, offset);
    }
    const annotation = annotations.find((each) => speaksOf(each, output));
    const counts = arms.every((expression) => calledFunction(expression) === "COUNT");
    const type = annotation?.type ?? (counts ? { kind: "integer" } : output.type);
    if (!type) throw file.error(`nothing tells the type of ${name}. Add a line "-- @column ${name} TYPE"`, offset);
    const proved = counts || (keepsNotNull && output.fromNotNull);
    return { name, type, nullable: annotation?.mark ? annotation.mark === "?" : !proved };
  });
}

/** Whether a column that is NOT NULL in its table might still come out as NULL. */
function mayAddNulls({ tokens, nodes }: SqlFile): boolean {
  if (tokens.some((token) => is(token, "LEFT RIGHT FULL ROLLUP CUBE GROUPING UNION OLD NEW"))) return true;
  // SQLite traces a column through a scalar subquery, and allows one beside an aggregate over no rows.
  const risky = (level: readonly Node[]): boolean => {
    const items = selectLists(level)
      .flat()
      .flatMap(({ expression }) => expression);
    const ungrouped = splitAt(level, "GROUP").length === 1 && items.some((node) => node.inner);
    const nested = items.some((node) => is(node.inner?.[0], "SELECT WITH"));
    return (ungrouped && mentionsAggregate(items)) || nested || level.some((node) => node.inner && risky(node.inner));
  };
  return risky(nodes);
}

function mentionsAggregate(nodes: readonly Node[]): boolean {
  const aggregates = "COUNT SUM TOTAL AVG MIN MAX GROUP_CONCAT STRING_AGG JSON_GROUP_ARRAY JSON_GROUP_OBJECT";
  return nodes.some((node) => is(node, aggregates) || mentionsAggregate(node.inner ?? []));
}
