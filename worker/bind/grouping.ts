/**
 * Grouping and `distinct` become a select of their own, which the rest of the query reads like a table. Both dialects
 * then agree on what is grouped, and subqueries, windows, masks and cursors need no special case.
 */
import { type Binder, refusal } from "./binder.ts";
import { isAggregate } from "./call.ts";
import { countAll, outputRef, selectOf, sourceOf } from "./construct.ts";
import type { BoundQuery } from "./query.ts";
import { matcher } from "./signature.ts";
import { type Mapper, mapExpr, mapSelect, mapSource, partsOf } from "./traverse.ts";
import type { ColumnRef, Expr, Select } from "./tree.ts";
import { cast, comparable, isFlexible } from "./types.ts";

type Lowered = Omit<BoundQuery, "layout">;

export function hasAggregate(expr: Expr): boolean {
  return isAggregate(expr) || partsOf(expr).exprs.some(hasAggregate);
}

export function hasWindow(expr: Expr): boolean {
  return (expr.op === "call" && expr.over !== undefined) || partsOf(expr).exprs.some(hasWindow);
}

export function group(binder: Binder, select: Select, keys: readonly Expr[], having: readonly Expr[]): Lowered {
  const id = binder.nextId();
  const columns = [...keys];
  const lift = lifter(binder, select, columns, id, {
    aggregate: (call) => outputRef(id, columns.push(call) - 1, call),
    stray: ({ named, path = "" }) =>
      refusal(
        "invalid_request",
        path,
        `${named ? `${named.table}.${named.column}` : "this column"} must be in groupBy, or inside an aggregate`,
      ),
  });
  const outer = mapSelect({ ...select, sources: [], where: having }, lift);
  // Without an aggregate or a key, SQL would not group at all.
  if (columns.length === 0) columns.push(countAll);
  const groups: Select = { ...selectOf(select.sources, columns), where: select.where, groupKeys: keys.length };
  return {
    select: { ...outer, sources: [sourceOf(id, { op: "select", select: groups })] },
    key: () => keys.map((key, position) => outputRef(id, position, key)),
  };
}

export function deduplicate(binder: Binder, select: Select, path: string): Lowered {
  const id = binder.nextId();
  const columns = select.columns.map((column) => comparable(binder, column, `${path}.select`));
  const refs = columns.map((column, position) => outputRef(id, position, column));
  const stray = (): Error =>
    refusal("invalid_request", `${path}.orderBy`, "with distinct, orderBy may use only what is selected");
  const lift = lifter(binder, select, columns, id, { stray });
  const orderBy = select.orderBy.map((ordering) => ({ ...ordering, by: lift.expr(ordering.by) }));
  if (orderBy.some(({ by }) => hasWindow(by))) throw stray();
  const distinct: Select = { ...select, columns, orderBy: [], distinct: true };
  // A value is the same in every row, and stays outside so that it can still take another type.
  const outputs = columns.map((column, position) =>
    column.op === "parameter" && isFlexible(column) ? column : (refs[position] as Expr),
  );
  return {
    select: { ...selectOf([sourceOf(id, { op: "select", select: distinct })], outputs), orderBy },
    key: () => refs,
  };
}

/** Rewrites expressions over the select's sources into ones over source `id`, whose first columns are `available`. */
function lifter(
  binder: Binder,
  select: Select,
  available: readonly Expr[],
  id: number,
  on: { aggregate?(call: Expr): Expr; stray(column: ColumnRef): Error },
): Mapper {
  const hidden = new Set(select.sources.map((source) => source.id));
  const find = matcher(binder, available);
  const mapper = (insideSubquery: boolean): Mapper => {
    const map: Mapper = {
      expr: (expr) => {
        if (expr.op === "parameter") return expr;
        // An aggregate in a subquery is that query's own, however much it looks like one of ours.
        const position =
          insideSubquery && hasAggregate(expr) ? undefined : (find(expr) ?? find(comparable(binder, expr, "")));
        if (position !== undefined) {
          const ref = outputRef(id, position, available[position] as Expr);
          // A choice between values may have taken another type here than it has as a key.
          return ref.type.kind === expr.type.kind ? ref : cast(ref, expr.type);
        }
        if (!insideSubquery && on.aggregate && isAggregate(expr)) return on.aggregate(expr);
        if (expr.op === "column" && hidden.has(expr.source)) throw on.stray(expr);
        return mapExpr(expr, map);
      },
      select: (inner) => mapSelect(inner, insideSubquery ? map : mapper(true)),
      source: (source) => mapSource(source, map),
    };
    return map;
  };
  return mapper(false);
}
