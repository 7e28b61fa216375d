/**
 * The one place that knows where a bound tree keeps its parts. Every rewrite and every search goes through it. It passes
 * over only a limit, an offset and the bounds of `expect`, which are plain numbers.
 */
import type { Assignments, Step } from "./steps.ts";
import type { Expr, Ordering, Relation, Select, Source } from "./tree.ts";

/** What to put in place of a node's direct parts. */
export interface Mapper {
  expr(expr: Expr): Expr;
  select(select: Select): Select;
  source(source: Source): Source;
}

export function mapExpr(expr: Expr, map: Mapper): Expr {
  switch (expr.op) {
    case "column":
    case "parameter":
    case "sql":
    case "default":
    case "result":
      return expr;
    case "call":
      return {
        ...expr,
        args: expr.args.map(map.expr),
        orderBy: expr.orderBy && orderings(expr.orderBy, map),
        over: expr.over && {
          ...expr.over,
          partitionBy: expr.over.partitionBy.map(map.expr),
          orderBy: orderings(expr.over.orderBy, map),
        },
      };
    case "case":
      return {
        ...expr,
        branches: expr.branches.map(({ when, result }) => ({ when: map.expr(when), result: map.expr(result) })),
        otherwise: optional(expr.otherwise, map),
      };
    case "cast":
    case "collate":
      return { ...expr, value: map.expr(expr.value) };
    case "in":
      return { ...expr, value: map.expr(expr.value), list: map.expr(expr.list) };
    case "inQuery":
      return { ...expr, value: map.expr(expr.value), select: map.select(expr.select) };
    case "scalar":
    case "exists":
    case "nested":
      return { ...expr, select: map.select(expr.select) };
    case "function":
      return mapArguments(expr, map);
    case "require":
      return { ...expr, condition: map.expr(expr.condition) };
  }
}

export function mapSelect(select: Select, map: Mapper): Select {
  return {
    ...select,
    sources: select.sources.map(map.source),
    where: select.where.map(map.expr),
    columns: select.columns.map(map.expr),
    orderBy: orderings(select.orderBy, map),
  };
}

export function mapSource(source: Source, map: Mapper): Source {
  return {
    ...source,
    relation: mapRelation(source.relation, map),
    on: source.on.map(map.expr),
    filter: source.filter.map(map.expr),
  };
}

function mapRelation(relation: Relation, map: Mapper): Relation {
  switch (relation.op) {
    case "table":
    case "previous":
    case "rows":
      return relation;
    case "select":
      return { ...relation, select: map.select(relation.select) };
    case "union":
    case "unionAll":
    case "intersect":
    case "except":
      return { ...relation, selects: relation.selects.map(map.select) };
    case "recursive":
      return { ...relation, base: map.select(relation.base), step: map.select(relation.step) };
    case "function":
    case "named":
      return mapArguments(relation, map);
  }
}

/** Maps all of a step but the table that it writes, to which other rules apply than to a source. */
export function mapStep(step: Step, map: Mapper): Step {
  const guards = step.guards.map(map.expr);
  if (step.op === "raw") return { ...step, guards, call: mapArguments(step.call, map) };
  if (step.op === "read") {
    const page = step.page && { ...step.page, total: step.page.total && map.select(step.page.total) };
    return { ...step, guards, select: map.select(step.select), page };
  }
  const shared = {
    guards,
    target: { ...step.target, filter: step.target.filter.map(map.expr) },
    where: step.where.map(map.expr),
    checks: step.checks.map(map.expr),
    returning: step.returning && { ...step.returning, columns: step.returning.columns.map(map.expr) },
  };
  if (step.op === "delete") return { ...step, ...shared };
  if (step.op === "update") {
    return { ...step, ...shared, source: step.source && map.source(step.source), set: assignments(step.set, map) };
  }
  const update = step.conflict?.update;
  const conflict = step.conflict && {
    ...step.conflict,
    update: update && { ...update, set: assignments(update.set, map), where: update.where.map(map.expr) },
  };
  return { ...step, ...shared, source: map.source(step.source), values: assignments(step.values, map), conflict };
}

/** A mapper that reaches every node, children first. What a hook returns is not visited again. */
export function deep(hooks: Partial<Mapper>): Mapper {
  const map: Mapper = {
    expr: (expr) => (hooks.expr ?? same)(mapExpr(expr, map)),
    select: (select) => (hooks.select ?? same)(mapSelect(select, map)),
    source: (source) => (hooks.source ?? same)(mapSource(source, map)),
  };
  return map;
}

/** A mapper that changes nothing, and shows every node to the hooks. */
export function watch(hooks: { expr?(expr: Expr): unknown; source?(source: Source): unknown }): Mapper {
  return deep({
    expr: (expr) => {
      hooks.expr?.(expr);
      return expr;
    },
    source: (source) => {
      hooks.source?.(source);
      return source;
    },
  });
}

/** The direct parts of an expression. */
export function partsOf(expr: Expr): { readonly exprs: readonly Expr[]; readonly select: Select | undefined } {
  const exprs: Expr[] = [];
  const collect = (part: Expr): Expr => {
    exprs.push(part);
    return part;
  };
  mapExpr(expr, { expr: collect, select: same, source: same });
  return { exprs, select: "select" in expr ? expr.select : undefined };
}

/** Whether the expression, or any inside it or its subqueries, passes the test. */
export function contains(expr: Expr, test: (part: Expr) => boolean): boolean {
  let found = false;
  watch({
    expr: (part) => {
      found ||= test(part);
    },
  }).expr(expr);
  return found;
}

export function hasSubquery(expr: Expr): boolean {
  return contains(expr, (part) => "select" in part);
}

export function selectsOf(relation: Relation): readonly Select[] {
  if (relation.op === "select") return [relation.select];
  if (relation.op === "recursive") return [relation.base, relation.step];
  return "selects" in relation ? relation.selects : [];
}

/** The sources that a node refers to and does not hold itself. */
export function freeSources(visit: (map: Mapper) => unknown): Set<number> {
  const free = new Set<number>();
  const held: number[] = [];
  visit(watch({ expr: (expr) => expr.op === "column" && free.add(expr.source), source: ({ id }) => held.push(id) }));
  for (const id of held) free.delete(id);
  return free;
}

export function sourcesIn(expr: Expr): Set<number> {
  return freeSources((map) => map.expr(expr));
}

function same<T>(node: T): T {
  return node;
}

function optional(expr: Expr | undefined, map: Mapper): Expr | undefined {
  return expr && map.expr(expr);
}

function orderings(list: readonly Ordering[], map: Mapper): Ordering[] {
  return list.map((ordering) => ({ ...ordering, by: map.expr(ordering.by) }));
}

function assignments(set: Assignments, map: Mapper): Assignments {
  return new Map(Array.from(set, ([column, expr]) => [column, map.expr(expr)]));
}

function mapArguments<T extends { readonly args: readonly (Expr | undefined)[] }>(call: T, map: Mapper): T {
  return { ...call, args: call.args.map((arg) => optional(arg, map)) };
}
