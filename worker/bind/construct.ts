/** Builds the parts of a bound tree that the request does not spell out. Operands must already agree in type. */
import type { Column } from "../../schema/catalog.ts";
import { builtins } from "../builtins/table.ts";
import { bulkOf } from "./bulk.ts";
import { type Call, type ColumnRef, columnName, type Expr, type Relation, type Select, type Source } from "./tree.ts";
import { boolean, integer } from "./types.ts";

// Not TRUE and FALSE: Postgres will not sort by a bare constant, and SQLite prefers a column of that name.
export const always: Expr = { op: "sql", sql: "(1 = 1)", type: boolean, nullable: false };
export const never: Expr = { op: "sql", sql: "(1 = 0)", type: boolean, nullable: false };
export const countAll: Call = { op: "call", builtin: builtins.count, args: [], type: integer, nullable: false };

export function number(value: number): Expr {
  return { op: "sql", sql: `${value}`, type: integer, nullable: false };
}

export function nullOf(type: Expr["type"]): Expr {
  return { op: "sql", sql: "NULL", type, nullable: true };
}

/** The value that a column takes when an insert leaves it out. */
export function defaultOf({ type, default: sql = "NULL" }: Column): Expr {
  return { op: "default", sql, type, nullable: true };
}

/** An expression that stands for a column, and so must compare as the column does. */
export function collated(value: Expr, { collation }: Column): Expr {
  return collation ? { op: "collate", value, collation, type: value.type, nullable: value.nullable } : value;
}

type Predicate = "eq" | "lt" | "lte" | "gt" | "gte" | "isNull" | "isNotNull" | "and" | "or";

export function predicate(name: Predicate, ...args: readonly Expr[]): Expr {
  return { op: "call", builtin: builtins[name], args, type: boolean, nullable: true };
}

export function allOf(conditions: readonly Expr[]): Expr {
  return conditions.length > 1 ? predicate("and", ...conditions) : (conditions[0] ?? always);
}

/** The conditions that an `and`, however nested, is made of. */
export function conjuncts(condition: Expr): readonly Expr[] {
  return condition.op === "call" && condition.builtin === builtins.and
    ? condition.args.flatMap(conjuncts)
    : [condition];
}

/** The result where the condition holds, else NULL or `otherwise`. The database evaluates the condition first. */
export function onlyIf(when: Expr, result: Expr, otherwise?: Expr): Expr {
  return { op: "case", branches: [{ when, result }], otherwise, type: result.type, nullable: true };
}

export function sourceOf(id: number, relation: Relation): Source {
  return { id, relation, on: [], filter: [] };
}

export function selectOf(sources: readonly Source[], columns: readonly Expr[]): Select {
  return { sources, where: [], columns, orderBy: [] };
}

/** A reference to output `position` of the select that is source `id`, which is this expression. */
export function outputRef(id: number, position: number, definition: Expr): ColumnRef {
  const { type, nullable } = definition;
  return { op: "column", source: id, name: columnName(position), type, nullable, bulk: bulkOf(definition) };
}

/** The select as the only source of another, which gives the same columns. */
export function wrap(id: number, select: Select): Select {
  const columns = select.columns.map((column, position) => outputRef(id, position, column));
  return selectOf([sourceOf(id, { op: "select", select })], columns);
}
