/** Bounds how often the database may loop, from a query's shape alone. */
import { type Binder, overLimit } from "./binder.ts";
import type { Step } from "./steps.ts";
import { freeSources, mapStep, partsOf, selectsOf, sourcesIn } from "./traverse.ts";
import type { Expr, Select, Source } from "./tree.ts";

type Tie = "equal" | "loose" | "none";

/** How conditions tie the sources for which `inside` is true to any others. */
function tieOf(conditions: readonly Expr[], inside: (id: number) => boolean): Tie {
  let tie: Tie = "none";
  for (const condition of conditions) {
    const ids = [...sourcesIn(condition)];
    if (!ids.some(inside) || ids.every(inside)) continue;
    const sides = equalitySides(condition).map((side) => [...sourcesIn(side)]);
    if (sides.length > 0 && sides.every((side) => side.every(inside) || !side.some(inside))) return "equal";
    tie = "loose";
  }
  return tie;
}

export function equalitySides(condition: Expr): readonly Expr[] {
  return condition.op === "call" && condition.builtin.name === "eq" ? condition.args : [];
}

/** Whether the source gives at most one row under these conditions, so that joining it multiplies nothing. */
function isSingle({ id, relation }: Source, conditions: readonly Expr[]): boolean {
  if (relation.op === "function") return relation.routine.single === true;
  if (relation.op === "named") return relation.query.single === true;
  if (relation.op === "select") return givesOneRow(relation.select);
  if (relation.op !== "table") return false;
  const pinned = conditions.flatMap((condition) => {
    const sides = equalitySides(condition);
    const own = sides.filter((side) => sourcesIn(side).has(id));
    return own.length === 1 && own[0]?.op === "column" ? [own[0].name] : [];
  });
  const { keys, columns } = relation.table;
  return keys.some((key) => key.columns.every((column) => pinned.includes(columns[column]?.name ?? "")));
}

function givesOneRow(select: Select): boolean {
  if (select.groupKeys === 0 || (select.limit?.op === "sql" && select.limit.sql === "1")) return true;
  return select.sources.every((source) => isSingle(source, [...select.where, ...source.on]));
}

/** The ties between a subquery and the rows around it, wherever in the subquery they are. */
function outerTie(select: Select): Tie {
  const outer = freeSources((map) => map.select(select));
  if (outer.size === 0) return "none";
  const tied = ({ where, sources }: Select): boolean =>
    tieOf([...where, ...sources.flatMap(({ on }) => on)], (id) => outer.has(id)) === "equal" ||
    sources.some(({ relation }) => selectsOf(relation).some(tied));
  return tied(select) ? "equal" : "loose";
}

/** Refuses joins that nothing ties together, and too many loops inside loops that no equality narrows. */
export function checkJoins(binder: Binder, step: Step, path: string): void {
  let crossJoins = 0;

  const ofExpr = (expr: Expr): number => {
    const { exprs, select } = partsOf(expr);
    const deepest = Math.max(0, ...exprs.map(ofExpr));
    if (!select) return deepest;
    const tie = outerTie(select);
    // A subquery that names no outer row runs once, but nested rows are repeated in every row around them.
    const repeats = tie === "loose" || (tie === "none" && expr.op === "nested" && expr.many);
    return Math.max(deepest, ofSelect(select) + Number(repeats));
  };

  const ofSelect = ({ sources, where, columns, orderBy }: Select): number => {
    const conditions = [...where, ...sources.flatMap(({ on }) => on)];
    let loops = 0;
    let many = false;
    for (const source of sources) {
      loops += Math.max(0, ...selectsOf(source.relation).map(ofSelect));
      if (isSingle(source, source.left ? source.on : conditions)) continue;
      const later = new Set(sources.slice(sources.indexOf(source) + 1).map(({ id }) => id));
      const known = conditions.filter((condition) => ![...sourcesIn(condition)].some((id) => later.has(id)));
      const tie = many ? tieOf(known, (id) => id === source.id) : "equal";
      if (tie === "none") crossJoins++;
      if (tie === "loose") loops++;
      many = true;
    }
    return loops + Math.max(0, ...[...conditions, ...columns, ...orderBy.map(({ by }) => by)].map(ofExpr));
  };

  const check = <T>(node: T, loops: number): T => {
    if (crossJoins > binder.limits.crossJoins) {
      throw overLimit(binder, "crossJoins", path, "a join has no condition that links it to the sources before it");
    }
    if (loops > binder.limits.looseJoins) {
      throw overLimit(binder, "looseJoins", path, "too many joins and subqueries are linked by no equality");
    }
    return node;
  };
  mapStep(step, {
    expr: (expr) => check(expr, ofExpr(expr)),
    select: (select) => check(select, ofSelect(select)),
    source: (source) => check(source, Math.max(0, ...selectsOf(source.relation).map(ofSelect))),
  });
}
