/** Keeps a small request from asking for something huge: an expression, a text, or a list of parameters. */
import type { Sql } from "../builtins/builtin.ts";
import type { Dialect } from "../sql/dialect.ts";
import { postgres } from "../sql/postgres.ts";
import { sqlite } from "../sql/sqlite.ts";
import { type Binder, overLimit } from "./binder.ts";
import { partsOf } from "./traverse.ts";
import type { Bulk, Expr } from "./tree.ts";

/** A value counts as one stored value for each this many characters. */
export const charactersPerUnit = 1000;

/** How many times `limits.nodes` a request may come to when it is written out. */
const expansion = 8;

const measured = new WeakMap<Expr, Bulk>();
const charged = new WeakSet<Expr>();

export function bulkOf(expr: Expr): Bulk {
  if ((expr.op === "column" || expr.op === "result") && expr.bulk) return expr.bulk;
  if (expr.op === "parameter") return { nodes: 1, growth: expr.growth ?? 1 };
  const known = measured.get(expr);
  if (known) return known;
  const parts = partsIn(expr).map(bulkOf);
  const growths = parts.map(({ growth }) => growth);
  const holdsText = expr.type.kind === "text" || expr.type.kind === "json";
  const growth = (expr.op === "call" && expr.builtin.growth?.(growths)) || Math.max(1, ...growths);
  const times = repetitions(expr);
  const nodes = parts.reduce((sum, part, position) => sum + part.nodes * (times[position] ?? 1), 1);
  const bulk = { nodes, growth: holdsText ? growth : 1 };
  measured.set(expr, bulk);
  return bulk;
}

function partsIn(expr: Expr): readonly Expr[] {
  const { exprs, select } = partsOf(expr);
  if (!select) return exprs;
  const { columns, where, sources, orderBy } = select;
  return [...exprs, ...columns, ...where, ...sources.flatMap(({ on }) => on), ...orderBy.map(({ by }) => by)];
}

/** How often the SQL of a node repeats each of its operands, in the dialect that does so more. */
function repetitions(expr: Expr): readonly number[] {
  const most: number[] = [];
  for (const dialect of [postgres, sqlite]) {
    const seen: number[] = [];
    for (const [, digits] of outline(expr, dialect).matchAll(/\{(\d+)}/g)) {
      const position = Number(digits);
      seen[position] = (seen[position] ?? 0) + 1;
      most[position] = Math.max(most[position] ?? 1, seen[position]);
    }
  }
  return most;
}

/** The node's SQL with `{0}` for its first operand, or nothing where each operand stands once. */
function outline(expr: Expr, dialect: Dialect): string {
  if (expr.op === "cast") return dialect.cast("{0}", expr.value.type, expr.type);
  if (expr.op === "function") return expr.routine.template ?? "";
  if (expr.op !== "call") return "";
  const operands = expr.args.map((_, position) => `{${position}}`) as unknown as Sql;
  return expr.builtin[dialect.name]?.(operands, expr, (_, ...applied) => applied.join()) ?? "";
}

/** Nested calls or queries that each use their operand twice make SQL, a plan or a text of exponential size. */
export function checkBulk(binder: Binder, expr: Expr, path: string): void {
  const { nodes, growth } = bulkOf(expr);
  if (growth > binder.limits.textGrowth) throw overLimit(binder, "textGrowth", path, "the text could grow too long");
  // Its parts have been counted already, once each.
  const counted = (part: Expr): number =>
    charged.has(part) ? bulkOf(part).nodes : partsIn(part).reduce((sum, each) => sum + counted(each), 0);
  binder.counts.expanded += Math.max(0, nodes - partsIn(expr).reduce((sum, part) => sum + counted(part), 0));
  charged.add(expr);
  if (binder.counts.expanded > expansion * binder.limits.nodes) {
    throw overLimit(
      binder,
      "nodes",
      path,
      "the request is too large once its functions and computed columns are written out",
    );
  }
}

/** A value that is selected is repeated in every row. */
export function checkSelectedValues(binder: Binder, columns: readonly Expr[], path: string): void {
  const shown = (expr: Expr): number[] => {
    if (!["text", "json", "bytes", "array", "hstore", "other"].includes(expr.type.kind) || expr.op === "function")
      return [];
    return expr.op === "parameter" && expr.index !== undefined ? [expr.index] : partsOf(expr).exprs.flatMap(shown);
  };
  const indexes = columns.flatMap(shown);
  const tooLong = (values: readonly unknown[]): boolean =>
    indexes.reduce((sum, index) => sum + sizeOf(values[index]), 0) > binder.limits.textGrowth * charactersPerUnit;
  if (indexes.length > 0 && binder.observe(tooLong)) {
    throw overLimit(binder, "textGrowth", path, "the selected values are too long to repeat in every row");
  }
}

/** A value is sent to the database once for each place that uses it. */
export function countUse(binder: Binder, index: number, path: string): void {
  const { counts, used } = binder;
  if (used.has(index))
    counts.repeated += binder.observe((values) => Math.floor(sizeOf(values[index]) / charactersPerUnit));
  used.add(index);
  if (counts.repeated * charactersPerUnit > binder.limits.bodyBytes) {
    throw overLimit(
      binder,
      "bodyBytes",
      path,
      "the request is too large with each value counted as often as it is used",
    );
  }
}

function sizeOf(value: unknown): number {
  return JSON.stringify(value).length;
}
