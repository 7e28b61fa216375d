/** SQLite knows the type of a column and of nothing else. This works out the usual expressions, and never guesses. */
import type { ValueKind, ValueType } from "../../../schema/value-type.ts";
import { calledFunction, expressionAt, is, type Node, nameOf, selectLists, splitAt } from "../syntax.ts";
import type { Scope } from "./scope.ts";

const functionKinds: readonly (readonly [ValueKind, string])[] = [
  ["integer", "COUNT LENGTH INSTR UNICODE SIGN ROW_NUMBER RANK DENSE_RANK NTILE UNIXEPOCH JSON_ARRAY_LENGTH"],
  ["float", "AVG TOTAL JULIANDAY PERCENT_RANK CUME_DIST SQRT POW EXP LN LOG BM25"],
  ["text", "UPPER LOWER TRIM LTRIM RTRIM REPLACE SUBSTR SUBSTRING CONCAT CONCAT_WS PRINTF FORMAT HEX QUOTE TYPEOF"],
  ["text", "GROUP_CONCAT STRING_AGG STRFTIME HIGHLIGHT SNIPPET"],
  ["json", "JSON JSON_ARRAY JSON_OBJECT JSON_GROUP_ARRAY JSON_GROUP_OBJECT JSON_SET JSON_PATCH"],
  ["date", "DATE"],
  ["time", "TIME"],
  ["timestamp", "DATETIME"],
  ["boolean", "EXISTS"],
];

const wordKinds: readonly (readonly [ValueKind, string])[] = [
  ["boolean", "TRUE FALSE"],
  ["date", "CURRENT_DATE"],
  ["time", "CURRENT_TIME"],
  ["timestamp", "CURRENT_TIMESTAMP"],
];

const castKinds: readonly (readonly [ValueKind, string])[] = [
  ["integer", "INTEGER INT"],
  ["bigint", "BIGINT"],
  ["float", "REAL FLOAT DOUBLE"],
  ["decimal", "NUMERIC DECIMAL"],
  ["text", "TEXT VARCHAR CHAR"],
  ["bytes", "BLOB"],
];

export const comparisons = "= == != <> < <= > >=";

/** The narrowest first. */
const numberKinds: readonly ValueKind[] = ["integer", "bigint", "decimal", "float"];

/** Aliases may refer to each other in a circle, as they do in a recursive query. */
const maxAliasDepth = 4;

type Expression = readonly Node[];

/** The type of a statement's output column. `name` finds one that a `*` brings. */
export function outputType(
  statement: Expression,
  column: { readonly name: string; readonly index: number; readonly count: number },
  scope: Scope,
): ValueType | undefined {
  const byName: Expression = [{ kind: "quoted", text: `"${column.name}"`, start: 0, end: 0 }];
  const arms = selectLists(statement).map((items) => expressionAt(items, column.index, column.count) ?? byName);
  return sharedType(arms, scope, 0);
}

export function expressionType(nodes: Expression, scope: Scope, depth = 0): ValueType | undefined {
  const [first] = nodes;
  if (!first || depth > maxAliasDepth) return undefined;
  if (is(first, "SELECT WITH")) {
    return sharedType(
      selectLists(nodes).map(([item]) => item?.expression ?? []),
      scope,
      depth,
    );
  }
  if (is(first, "DISTINCT")) return expressionType(nodes.slice(1), scope, depth);
  if (is(first, "CASE")) return caseType(nodes, scope, depth);
  if (nodes.some((node) => is(node, "CASE -> ->>"))) return undefined;
  if (nodes.some((node) => is(node, `${comparisons} AND OR NOT IS IN LIKE GLOB BETWEEN`))) return { kind: "boolean" };
  const terms = splitAt(nodes, "+ - * / %").filter((term) => term.length > 0);
  if (terms[0]?.length !== nodes.length) {
    const kind = widest(terms.map((term) => expressionType(term, scope, depth)));
    return kind && { kind };
  }
  if (nodes.some((node) => is(node, "||"))) return { kind: "text" };
  if (calledFunction(nodes)) return callType(first, splitAt(nodes[1]?.inner ?? [], ","), scope, depth);
  if (nodes.length === 3 && is(nodes[1], ".")) return nameType(nodes[2], nameOf(first), scope, depth);
  if (nodes.length > 1) return undefined;
  if (first.inner) return expressionType(first.inner, scope, depth);
  if (first.kind === "string") return { kind: "text" };
  if (first.kind === "number") return { kind: /^\d+$/.test(first.text) ? "integer" : "float" };
  return listed(wordKinds, first) ?? nameType(first, undefined, scope, depth);
}

export function castType(target: Node | undefined): ValueType | undefined {
  return listed(castKinds, target);
}

function listed(kinds: typeof castKinds, node: Node | undefined): ValueType | undefined {
  const kind = kinds.find(([, names]) => is(node, names))?.[0];
  return kind && { kind };
}

function nameType(
  node: Node | undefined,
  qualifier: string | undefined,
  scope: Scope,
  depth: number,
): ValueType | undefined {
  const { columns, expressions } = scope.meanings(nameOf(node) ?? "", qualifier);
  // In `sum(total) AS total` the alias is no meaning of the name inside it.
  const others = expressions.filter((nodes) => !contains(nodes, node));
  return unify([...columns.map(({ type }) => type), ...others.map((nodes) => expressionType(nodes, scope, depth + 1))]);
}

function contains(nodes: Expression, wanted: Node | undefined): boolean {
  return nodes.some((node) => node === wanted || (node.inner !== undefined && contains(node.inner, wanted)));
}

function callType(name: Node, args: readonly Expression[], scope: Scope, depth: number): ValueType | undefined {
  const [first = []] = args;
  if (is(name, "CAST")) return castType(splitAt(first, "AS")[1]?.[0]);
  if (is(name, "COALESCE IFNULL MIN MAX")) return sharedType(args, scope, depth);
  if (is(name, "IIF")) return sharedType(args.slice(1), scope, depth);
  if (is(name, "NULLIF LAG LEAD FIRST_VALUE LAST_VALUE NTH_VALUE")) return expressionType(first, scope, depth);
  if (!is(name, "SUM ABS ROUND")) return listed(functionKinds, name);
  const type = expressionType(first, scope, depth);
  const kind = widest([type]);
  if (is(name, "ROUND")) return { kind: kind === "decimal" ? kind : "float" };
  return kind && { kind, scale: type?.scale };
}

function caseType(nodes: Expression, scope: Scope, depth: number): ValueType | undefined {
  if (nodes.findIndex((node) => is(node, "END")) !== nodes.length - 1) return undefined;
  const [, ...rest] = splitAt(nodes.slice(0, -1), "THEN ELSE");
  return sharedType(
    rest.map((branch) => splitAt(branch, "WHEN")[0] ?? []),
    scope,
    depth,
  );
}

/** NULL and parameters take their type from the others. */
function sharedType(expressions: readonly Expression[], scope: Scope, depth: number): ValueType | undefined {
  const telling = expressions.filter(([only, more]) => more || !(is(only, "NULL") || only?.kind === "parameter"));
  return unify(telling.map((nodes) => expressionType(nodes, scope, depth)));
}

function unify(types: readonly (ValueType | undefined)[]): ValueType | undefined {
  const [first] = types;
  if (types.every((type) => JSON.stringify(type) === JSON.stringify(first))) return first;
  if (types.every((type) => type?.kind === "text")) return { kind: "text" };
  const kind = widest(types);
  const scale = Math.max(...types.map((type) => type?.scale ?? 0));
  return kind && { kind, scale: (kind === "decimal" && scale) || undefined };
}

function widest(types: readonly (ValueType | undefined)[]): ValueKind | undefined {
  const ranks = types.map((type) =>
    numberKinds.indexOf(type?.kind === "boolean" ? "integer" : (type?.kind ?? "other")),
  );
  return ranks.includes(-1) ? undefined : numberKinds[Math.max(...ranks)];
}
