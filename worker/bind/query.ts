import type * as wire from "../../schema/request.ts";
import { type Row, refusal, type Scope } from "./binder.ts";
import { bindKeys, bindOrderings } from "./call.ts";
import { countAll, number, selectOf, wrap } from "./construct.ts";
import { bindFilter } from "./expression.ts";
import { deduplicate, group, hasAggregate } from "./grouping.ts";
import { countParameter } from "./parameters.ts";
import { bindSelection, refuseNested } from "./selection.ts";
import { type BoundSource, bindSource } from "./source.ts";
import type { Expr, Layout, Select } from "./tree.ts";

export interface BoundQuery {
  /** Never grouped or distinct itself: those happen in its source, so that anything may be added to it. */
  readonly select: Select;
  readonly layout: Layout;
  /** Expressions that tell its rows apart, if there are any. */
  key(): readonly Expr[] | undefined;
}

const nothing: wire.Selection = { op: "tuple", items: [] };

/** `previous` is what the step of a recursive query reads. */
export function bindQuery(node: wire.Query, outer: Scope, path: string, previous?: () => BoundSource): BoundQuery {
  const { binder } = outer;
  if (!node.select) throw refusal("invalid_request", path, "the query needs a select");

  const rows = new Map(outer.rows);
  const own = new Set<number>();
  const numbers = new Set<number>();
  const scope: Scope = { binder, rows, own };
  const joined = [{ ...node, kind: "inner", on: undefined }, ...(node.joins ?? [])].map(({ from, as, kind, on }, i) => {
    const at = i === 0 ? path : `${path}.joins[${i - 1}]`;
    if (numbers.has(as)) throw refusal("invalid_request", `${at}.as`, `two sources are numbered ${as}`);
    const left = kind === "left";
    const bound = bindSource(from, { ...outer, allows: undefined }, `${at}.from`, left ? undefined : previous);
    numbers.add(as);
    own.add(bound.row.id);
    rows.set(as, bound.row);
    const conditions = bindFilter(on, scope, `${at}.on`);
    const row = left ? bound.optionalRow : bound.row;
    rows.set(as, row);
    return { bound, row, left, on: conditions };
  });

  const where = bindFilter(node.where, scope, `${path}.where`);
  const keys = node.groupBy && bindKeys(node.groupBy, scope, `${path}.groupBy`);
  const having = bindFilter(node.having, { ...scope, allows: "aggregates" }, `${path}.having`);
  const { columns, layout } = bindSelection(node.select, { ...scope, allows: "windows" }, `${path}.select`);
  const orderBy = bindOrderings(node.orderBy ?? [], { ...scope, allows: "windows" }, `${path}.orderBy`);
  const sources = joined.map(({ bound, left, on }) => ({ ...bound.source(), left, on }));

  let query: Omit<BoundQuery, "layout"> = {
    select: { sources, where, columns, orderBy },
    key: () => jointKey(joined.map(({ row }) => row)),
  };
  if (keys || node.having || [...columns, ...orderBy.map(({ by }) => by)].some(hasAggregate)) {
    query = group(binder, query.select, keys ?? [], having);
  }
  if (node.distinct) {
    refuseNested(columns, path, "with distinct");
    query = deduplicate(binder, query.select, path);
  }
  const limit = node.limit && countParameter(binder, node.limit.index, `${path}.limit`);
  const offset = node.offset && countParameter(binder, node.offset.index, `${path}.offset`);
  return { select: { ...query.select, limit, offset }, layout, key: query.key };
}

function jointKey(rows: readonly Row[]): readonly Expr[] | undefined {
  const keys = rows.map((row) => row.key());
  return keys.every((key) => key !== undefined) ? keys.flat() : undefined;
}

/** The select with at most this many rows. */
export function limitedTo(select: Select, most: number): Select {
  const { limit } = select;
  if (limit?.op !== "parameter") return { ...select, limit: number(most) };
  return { ...select, limit: { ...limit, value: (inputs) => Math.min(limit.value(inputs) as number, most) } };
}

export function bindSingleColumn(node: wire.Query, scope: Scope, path: string): { select: Select; column: Expr } {
  const { select } = bindQuery(node, scope, path);
  const [column, ...others] = select.columns;
  if (!column || column.op === "nested" || others.length > 0) {
    throw refusal("type_mismatch", `${path}.select`, "a query that is used as a value must select one expression");
  }
  return { select, column };
}

/** The query's rows, where only their number matters. */
export function bindExists(node: wire.Query, scope: Scope, path: string): Select {
  return bare(bindQuery({ ...node, select: node.select ?? nothing }, scope, path).select);
}

export function bindCount(node: wire.Query, scope: Scope, path: string): Select {
  return counted(scope, bindExists(node, scope, path));
}

function bare(select: Select): Select {
  return { ...select, columns: [], orderBy: [] };
}

export function counted({ binder }: Scope, select: Select): Select {
  const { sources, where } = select.limit || select.offset ? wrap(binder.nextId(), bare(select)) : select;
  return { ...selectOf(sources, [countAll]), where, groupKeys: 0 };
}
