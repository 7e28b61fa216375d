/** SQLite has no types for parameters, so each takes that of what it is compared with or stored in. */
import type { ValueType } from "../../schema/value-type.ts";
import { castType, comparisons, expressionType } from "../introspect/sqlite/expression-type.ts";
import type { Scope } from "../introspect/sqlite/scope.ts";
import { isUnknown } from "../introspect/sqlite/types.ts";
import { is, levelsOf, type Node, nameOf, splitAt } from "../introspect/syntax.ts";

const operators = `${comparisons} IS + - * / %`;

export function inferInputs(statement: readonly Node[], scope: Scope): Map<string, ValueType> {
  const types = new Map<string, ValueType>();
  const learn = (nodes: readonly (Node | undefined)[], type: ValueType | undefined): void => {
    const [node, more] = nodes;
    if (node?.kind !== "parameter" || more || !type || isUnknown(type)) return;
    if (!types.has(node.text.slice(1))) types.set(node.text.slice(1), type);
  };
  for (const level of levelsOf(statement)) {
    for (const [item, type] of insertedValues(level, scope)) learn(item, type);
    for (const [i, node] of level.entries()) {
      if (node.kind === "parameter") learn([node], typeFromNeighbours(level, i, scope));
      if (!node.inner) continue;
      const items = splitAt(node.inner, ",");
      if (is(level[i - 1], "IN")) for (const item of items) learn(item, operandBefore(level, i - 1, scope));
      if (is(level[i - 1], "LOWER UPPER TRIM INSTR REPLACE")) for (const item of items) learn(item, { kind: "text" });
      if (is(level[i - 1], "CAST") && is(node.inner[1], "AS")) learn([node.inner[0]], castType(node.inner[2]));
      if (is(level[i - 1], "COALESCE IFNULL")) {
        for (const item of items) learn(item, expressionType(level.slice(i - 1, i + 1), scope));
      }
    }
  }
  return types;
}

function typeFromNeighbours(level: readonly Node[], i: number, scope: Scope): ValueType | undefined {
  const [before, after] = [level[i - 1], level[i + 1]];
  if (is(before, "LIKE GLOB MATCH ||") || is(after, "LIKE GLOB ||")) return { kind: "text" };
  if (is(before, `${operators} BETWEEN`)) return operandBefore(level, i - 1, scope);
  if (is(before, "NOT") && is(level[i - 2], "IS")) return operandBefore(level, i - 2, scope);
  if (is(before, "AND") && is(level[i - 3], "BETWEEN")) return operandBefore(level, i - 3, scope);
  if (!is(after, `${operators} BETWEEN`)) return undefined;
  const length = is(level[i + 3], ".") ? 3 : level[i + 3]?.inner ? 2 : 1;
  return expressionType(level.slice(i + 2, i + 2 + length), scope);
}

/** The type of the column, call or brackets to the left of an operator. */
function operandBefore(level: readonly Node[], operator: number, scope: Scope): ValueType | undefined {
  const end = is(level[operator - 1], "NOT") ? operator - 1 : operator;
  const last = (length: number): ValueType | undefined =>
    expressionType(level.slice(Math.max(end - length, 0), end), scope);
  if (is(level[end - 2], ".")) return last(3);
  const isCall =
    level[end - 1]?.inner && level[end - 2]?.kind === "word" && !is(level[end - 2], "WHERE AND OR ON NOT HAVING WHEN");
  return last(isCall ? 2 : 1);
}

/** Pairs each item of `INTO table (columns) VALUES (…), (…)` with its column's type. */
function insertedValues(level: readonly Node[], scope: Scope): [readonly Node[], ValueType | undefined][] {
  const [head = [], rows = []] = splitAt(splitAt(level, "INTO")[1] ?? [], "VALUES ON RETURNING");
  const table = nameOf(head[0]);
  const listed = head.find(({ inner }) => inner)?.inner;
  const all = scope.tables.find(({ name }) => name.toLowerCase() === table?.toLowerCase())?.columns ?? [];
  const types = listed
    ? splitAt(listed, ",").map(([name]) => scope.meanings(nameOf(name) ?? "", table).columns[0]?.type)
    : all.filter(({ generated }) => !generated).map(({ type }) => type);
  return rows.flatMap(({ inner = [] }) =>
    splitAt(inner, ",").map((item, i): [Node[], ValueType | undefined] => [item, types[i]]),
  );
}
