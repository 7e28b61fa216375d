/** Tells whether two parts of a request say the same, though their sources are numbered apart. */
import type { Binder } from "./binder.ts";
import { watch } from "./traverse.ts";
import type { Expr, Select } from "./tree.ts";

/** Fields that follow from a node's values or its place, or that its name stands for. */
const incidental = new Set(["path", "named", "table", "query", "bulk", "nullable", "flexible", "storing", "growth"]);

/**
 * Text that is equal for two nodes that say the same. `valueId` tells values apart; without it they all count as equal,
 * and so do the sources outside the node.
 */
export function signature(node: Expr | Select, valueId?: (index: number) => number): string {
  const ids = new Map<unknown, string>();
  const rename = (id: unknown): string => ids.get(id) ?? ids.set(id, `#${ids.size}`).get(id) ?? "";
  const held = watch({ source: ({ id }) => rename(id) });
  if ("op" in node) held.expr(node);
  else held.select(node);
  return JSON.stringify(node, function (this: Record<string, unknown>, key, value) {
    if (key === "id" || key === "source" || key === "of") return valueId ? (ids.get(value) ?? value) : rename(value);
    if (key === "index") return valueId?.(value);
    if (key === "builtin" || key === "routine") return value.name;
    if (key === "type") return this.op === "cast" ? value.kind : undefined;
    return incidental.has(key) ? undefined : value;
  });
}

/** Finds which of `known` an expression is the same as, values included. The list may grow between calls. */
export function matcher(binder: Binder, known: readonly Expr[]): (expr: Expr) => number | undefined {
  const valueId = valueIds(binder);
  const ops = new Set<Expr["op"]>();
  const positions = new Map<string, number>();
  let indexed = 0;
  return (expr) => {
    for (const added of known.slice(indexed)) {
      const text = signature(added, valueId);
      ops.add(added.op);
      positions.set(text, positions.get(text) ?? indexed);
      indexed++;
    }
    return ops.has(expr.op) ? positions.get(signature(expr, valueId)) : undefined;
  };
}

/** Gives equal values the same number: the index of the first of them that was asked about. */
function valueIds(binder: Binder): (index: number) => number {
  const firsts = new WeakMap<readonly unknown[], Map<string, number>>();
  const ids = new Map<number, number>();
  const firstEqual = (values: readonly unknown[], index: number): number => {
    const seen = firsts.get(values) ?? new Map<string, number>();
    const text = JSON.stringify(values[index]);
    firsts.set(values, seen.set(text, seen.get(text) ?? index));
    return seen.get(text) ?? index;
  };
  return (index) => {
    const id = ids.get(index) ?? binder.observe((values) => firstEqual(values, index));
    ids.set(index, id);
    return id;
  };
}
