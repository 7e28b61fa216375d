/** Tells whether two parts of a request say the same, though their sources are numbered apart. */
import type { Binder } from "./binder.ts";
import { watch } from "./traverse.ts";
import type { Expr, Select } from "./tree.ts";

/** Fields that follow from a node's values or its place, or that its name stands for. */
const incidental = new Set(["index", "path", "table", "query", "bulk", "nullable", "flexible", "storing", "growth"]);

/** Text that is equal for two nodes that differ only in their values. `alike` renumbers the sources outside them too. */
export function signature(
  node: Expr | Select,
  alike?: "sources",
): { readonly text: string; readonly values: number[] } {
  const ids = new Map<unknown, string>();
  const values: number[] = [];
  const rename = (id: unknown): string => ids.get(id) ?? ids.set(id, `#${ids.size}`).get(id) ?? "";
  const held = watch({ source: ({ id }) => rename(id) });
  if ("op" in node) held.expr(node);
  else held.select(node);
  const text = JSON.stringify(node, function (this: Record<string, unknown>, key, value) {
    if (key === "id" || key === "source" || key === "of") return alike ? rename(value) : (ids.get(value) ?? value);
    if (key === "index") values.push(value);
    if (key === "builtin" || key === "routine") return value.name;
    if (key === "type") return this.op === "cast" ? value.kind : undefined;
    return incidental.has(key) ? undefined : value;
  });
  return { text, values };
}

/** Finds which of `known` an expression is the same as, values included. The list may grow between calls. */
export function matcher(binder: Binder, known: readonly Expr[]): (expr: Expr) => number | undefined {
  const ops = new Set<Expr["op"]>();
  const bySignature = new Map<string, { position: number; values: number[] }[]>();
  let indexed = 0;
  return (expr) => {
    for (const added of known.slice(indexed)) {
      const { text, values } = signature(added);
      ops.add(added.op);
      bySignature.set(text, [...(bySignature.get(text) ?? []), { position: indexed++, values }]);
    }
    if (!ops.has(expr.op)) return undefined;
    const { text, values: own } = signature(expr);
    const candidates = bySignature.get(text);
    if (!candidates || own.length === 0) return candidates?.[0]?.position;
    return binder.observe((values) => {
      const equal = (index: number, i: number): boolean => sameValue(values[index], values[own[i] ?? index]);
      return candidates.find((candidate) => candidate.values.every(equal))?.position;
    });
  };
}

function sameValue(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  const [left, right] = [Object.entries(a), Object.entries(b)];
  return (
    left.length === right.length &&
    left.every(([key, item], i) => key === right[i]?.[0] && sameValue(item, right[i]?.[1]))
  );
}
