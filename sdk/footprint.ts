/** Which tables a statement reads and writes, for deciding what a write makes stale. */
import type { Step } from "../schema/request.ts";
import { createScope, planOf } from "./scope.ts";
import type { TableSource } from "./table.ts";
import type { Runnable } from "./types/row.ts";

/** Names of tables, sorted. Null stands for any table: what is behind a view, a function or a `.sql` file is unknown. */
export type Footprint = readonly string[] | null;

export function footprintOf(runnable: Runnable<unknown>): { reads: Footprint; writes: Footprint } {
  const scope = createScope();
  planOf(runnable, scope);
  const reads: (string | null)[] = [];
  const writes: (string | null)[] = [];
  for (const { table, writtenBy } of scope.uses) {
    if (writtenBy === undefined) reads.push(table && !table.info.view ? table.name : null);
    else if (table) writes.push(...reachOf(table, scope.steps[writtenBy] as Step));
    else writes.push(null);
  }
  return { reads: summarize(reads), writes: summarize(writes) };
}

function summarize(names: readonly (string | null)[]): Footprint {
  return names.includes(null) ? null : [...new Set(names as string[])].sort();
}

export function isAffected(reads: Footprint, writes: Footprint): boolean {
  if (writes?.length === 0) return false;
  return !reads || !writes || reads.some((table) => writes.includes(table));
}

/** The table, and those whose foreign keys carry the step's change on. */
function reachOf(table: TableSource, step: Step): Set<string> {
  const reached = new Set([table.name]);
  const { cascades = [], relations = {} } = table.info;
  const referenced = Object.values(relations).flatMap(([target, , columns]) =>
    cascades.includes(target) ? columns : [],
  );
  if (step.op === "delete" || updatedColumns(step, table).some((column) => referenced.includes(column))) {
    for (const name of reached) for (const child of table.infoOf(name).cascades ?? []) reached.add(child);
  }
  return reached;
}

function updatedColumns(step: Step, table: TableSource): string[] {
  if (step.op === "insert") return step.onConflict?.update?.set.map(([column]) => column) ?? [];
  if (step.op !== "update") return [];
  const key = step.key ?? table.info.key;
  return [
    ...(step.set ?? []).map(([column]) => column),
    ...(step.rows?.columns ?? []).filter((column) => !key?.includes(column)),
  ];
}
