/** Keeps a small request from asking for something huge: an expression, a text, or a list of parameters. */
import { type Binder, overLimit } from "./binder.ts";
import { partsOf } from "./traverse.ts";
import type { Bulk, Expr } from "./tree.ts";

/** A value counts as one stored value for each this many characters. */
export const charactersPerUnit = 1000;

const measured = new WeakMap<Expr, Bulk>();

export function bulkOf(expr: Expr): Bulk {
  if ((expr.op === "column" || expr.op === "result") && expr.bulk) return expr.bulk;
  if (expr.op === "parameter") return { nodes: 1, growth: expr.growth ?? 1 };
  const known = measured.get(expr);
  if (known) return known;
  const { exprs, select } = partsOf(expr);
  const parts = [...exprs, ...(select?.columns ?? []), ...(select?.where ?? [])].map(bulkOf);
  const growths = parts.map(({ growth }) => growth);
  const holdsText = expr.type.kind === "text" || expr.type.kind === "json";
  const growth = (expr.op === "call" && expr.builtin.growth?.(growths)) || Math.max(1, ...growths);
  const bulk = { nodes: parts.reduce((sum, { nodes }) => sum + nodes, 1), growth: holdsText ? growth : 1 };
  measured.set(expr, bulk);
  return bulk;
}

/** A few levels of queries that each use a column twice make an expression, or a text, of exponential size. */
export function checkBulk(binder: Binder, expr: Expr, path: string): void {
  const { nodes, growth } = bulkOf(expr);
  if (growth > binder.limits.textGrowth) throw overLimit(binder, "textGrowth", path, "the text could grow too long");
  if (nodes > 2 * binder.limits.nodes) {
    throw overLimit(binder, "nodes", path, "the expression is too large once the columns that it uses are written out");
  }
}

/** A value that is selected is repeated in every row. */
export function checkSelectedValues(binder: Binder, columns: readonly Expr[], path: string): void {
  const shown = (expr: Expr): number[] => {
    if (!["text", "json", "bytes", "array", "hstore", "other"].includes(expr.type.kind) || expr.op === "function")
      return [];
    return expr.op === "parameter" && expr.index !== undefined ? [expr.index] : partsOf(expr).exprs.flatMap(shown);
  };
  if (exceed(binder, columns.flatMap(shown), binder.limits.textGrowth * charactersPerUnit)) {
    throw overLimit(binder, "textGrowth", path, "the selected values are too long to repeat in every row");
  }
}

/** A value is sent to the database once for each place that uses it. */
export function checkRepeatedValues(binder: Binder): void {
  const seen = new Set<number>();
  const repeats = binder.uses.filter((index) => seen.size === seen.add(index).size);
  if (exceed(binder, repeats, binder.limits.bodyBytes)) {
    throw overLimit(
      binder,
      "bodyBytes",
      "values",
      "the request is too large with each value counted as often as it is used",
    );
  }
}

function exceed(binder: Binder, indexes: readonly number[], characters: number): boolean {
  if (indexes.length === 0) return false;
  return binder.observe((values) => {
    let total = 0;
    return indexes.some((index) => {
      total += JSON.stringify(values[index]).length;
      return total > characters;
    });
  });
}
