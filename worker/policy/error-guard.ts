/**
 * A planner may run a client's condition before the row rule, and an error from a hidden row tells what is in it:
 * `1 / (salary - 50000) = 7` raises only if someone earns that. So where a step could raise early, each restricted
 * source is fenced, and nothing of the client's sees a row before its rule has passed it. Conditions that cannot raise
 * move inside the fence, which keeps look-ups on their indexes.
 *
 * Guarding only the expression that raises would not do: whether the database reaches it at all can depend on a harmless
 * comparison with a hidden row.
 */
import type { DialectName } from "../../schema/catalog.ts";
import { allOf, never, onlyIf } from "../bind/construct.ts";
import { equalitySides } from "../bind/joins.ts";
import type { Step } from "../bind/steps.ts";
import { deep, mapStep, sourcesIn } from "../bind/traverse.ts";
import type { Expr, Select, Source } from "../bind/tree.ts";
import { raisesEarly, stepRaisesEarly } from "./can-raise.ts";

export function guardErrors(given: Step, dialect: DialectName): Step {
  if (!stepRaisesEarly(given, dialect)) return given;
  const step = mapStep(given, deep({ select: (select) => fenceSources(select, dialect) }));
  if ((step.op !== "update" && step.op !== "delete") || step.target.filter.length === 0) return step;

  // The table that is written cannot be put behind a fence, so there the rule is asked again, in a CASE.
  const risky = step.where.filter((condition) => raisesEarly(condition, dialect));
  if (risky.length === 0) return step;
  const harmless = step.where.filter((condition) => !risky.includes(condition));
  return { ...step, where: [...harmless, onlyIf(allOf(step.target.filter), allOf(risky), never)] };
}

/** Views, functions and `.sql` files count too: their own WHERE is often the rule. */
function isRestricted({ relation, filter, trusted }: Source): boolean {
  if (trusted) return false;
  if (relation.op === "table") return filter.length > 0 || relation.table.kind === "view";
  return relation.op === "function" || relation.op === "named";
}

function fenceSources(select: Select, dialect: DialectName): Select {
  let { where } = select;
  const sources = select.sources.map((source, position): Source => {
    if (!isRestricted(source)) return source;
    const movable = (condition: Expr): boolean => {
      const used = sourcesIn(condition);
      if (!used.has(source.id) || raisesEarly(condition, dialect)) return false;
      const uses = (others: readonly Source[]): boolean => others.some(({ id }) => used.has(id));
      if (uses(select.sources.slice(position + 1))) return false;
      // That makes the join a loop of look-ups, which pays only with an index. SQLite has no LATERAL.
      return !uses(select.sources.slice(0, position)) || (dialect === "postgres" && looksUp(condition, source));
    };
    // A condition in WHERE also judges the rows that a left join did not find, so it stays outside.
    const moved = [...source.on, ...(source.left ? [] : where)].filter(movable);
    const stays = (condition: Expr): boolean => !moved.includes(condition);
    where = where.filter(stays);
    return { ...source, fenced: true, filter: [...source.filter, ...moved], on: source.on.filter(stays) };
  });
  return { ...select, sources, where };
}

function looksUp(condition: Expr, { id, relation }: Source): boolean {
  if (relation.op !== "table") return false;
  const indexed = Object.values(relation.table.columns).filter((column) => column.indexed);
  return equalitySides(condition).some(
    (side) => side.op === "column" && side.source === id && indexed.some(({ name }) => name === side.name),
  );
}
