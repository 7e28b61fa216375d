import type { Column } from "../../schema/catalog.ts";
import type { Context, FoundColumn } from "./found.ts";
import { clientName, distinctNames } from "./names.ts";

/** Keys the columns of a table, a function or a query by the names that clients use, in the same order. */
export function nameColumns(owner: string, columns: readonly FoundColumn[], context: Context): Record<string, Column> {
  const candidates = columns.map(({ name, rename }) => ({
    label: `${owner}.${name}`,
    // An object lists keys that are numbers first, whatever their order.
    wanted: rename ?? clientName(name, "column", context).replace(/^\d+$/, "_$&"),
    pinned: rename !== undefined,
  }));
  const names = distinctNames(candidates, context.warn);
  return Object.fromEntries(columns.map(({ rename: _, ...column }, i) => [names[i], column]));
}
