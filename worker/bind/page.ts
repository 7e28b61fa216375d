/** Paging by key: the next page is the rows that sort after the last one seen. */
import type * as wire from "../../schema/request.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { fingerprintOf, readCursor } from "../encode/cursor.ts";
import { spellingOf } from "../values/moment.ts";
import { type Binder, overLimit, refusal, type Scope } from "./binder.ts";
import { checkSelectedValues } from "./bulk.ts";
import { allOf, never, predicate } from "./construct.ts";
import { hasWindow } from "./grouping.ts";
import { countParameter, valueParameter } from "./parameters.ts";
import { type BoundQuery, counted } from "./query.ts";
import { matcher, signature } from "./signature.ts";
import type { ReadStep } from "./steps.ts";
import type { Expr, Ordering } from "./tree.ts";
import { comparable, float } from "./types.ts";

const mostKeys = 32;

export function bindPage(query: BoundQuery, page: wire.Page, scope: Scope, stepPath: string): ReadStep {
  const { binder } = scope;
  const { select, layout } = query;
  const path = `${stepPath}.take`;
  if (select.limit || select.offset || [...select.columns, ...select.orderBy.map(({ by }) => by)].some(hasWindow)) {
    throw refusal(
      "unsupported",
      path,
      "a query with a limit, an offset or a window cannot be paged; page a query that reads from it",
    );
  }
  const limit = countParameter(binder, page.size.index, `${path}.size`, { least: 1, adjust: (size) => size + 1 });
  const size = (values: readonly unknown[]): number => values[page.size.index] as number;
  if (binder.observe((values) => size(values) > binder.limits.rows))
    throw overLimit(binder, "rows", `${path}.size`, "the page is too large");

  const orderBy = totalOrder(binder, query, path);
  checkSelectedValues(
    binder,
    orderBy.map(({ by }) => by),
    `${stepPath}.orderBy`,
  );
  const fingerprint = fingerprintOf(signature({ ...select, columns: [], orderBy }));
  const after = afterCursor(binder, orderBy, page.after.index, fingerprint, `${path}.after`);
  return {
    op: "read",
    select: {
      ...select,
      where: [...select.where, ...after],
      columns: [...select.columns, ...orderBy.map(({ by }) => by)],
      orderBy,
      limit,
    },
    layout,
    take: "all",
    page: {
      size,
      after: (values) => values[page.after.index],
      firstKey: select.columns.length,
      fingerprint,
      total: page.total ? counted(scope, select) : undefined,
    },
    guards: [],
  };
}

/** The query's order, with its key added so that no two rows tie. */
function totalOrder(binder: Binder, query: BoundQuery, path: string): Ordering[] {
  const key = query.key();
  if (!key) {
    throw refusal(
      "unsupported",
      path,
      "paging needs a key that the caller can see in every source; a query that is a source must select its own",
    );
  }
  const given = query.select.orderBy;
  const find = matcher(
    binder,
    given.map(({ by }) => by),
  );
  const added = key.map((expr) => comparable(binder, expr, path, true)).filter((by) => find(by) === undefined);
  const order = [...given, ...added.map((by) => ({ by, descending: false, nullsFirst: false }))];
  if (order.length > mostKeys) throw refusal("limit_exceeded", path, `a page may be sorted by ${mostKeys} keys`);
  if (order.some(({ by }) => by.type.kind === "array"))
    throw refusal("unsupported", path, "a page cannot be sorted by an array");
  return order;
}

function afterCursor(
  binder: Binder,
  order: readonly Ordering[],
  index: number,
  fingerprint: string,
  path: string,
): Expr[] {
  if (valueParameter(binder, index, path).nullable) return [];
  const keysIn = (values: readonly unknown[]): readonly unknown[] => {
    const keys = readCursor(values[index], fingerprint);
    if (keys?.length !== order.length) throw refusal("invalid_value", path, "the cursor does not come from this query");
    return keys;
  };
  const nulls = binder.observe((values) =>
    keysIn(values)
      .map((key) => Number(key === null))
      .join(""),
  );

  const bounds = order.map(({ by, descending, nullsFirst }, position) => {
    if (nulls[position] === "1")
      return { tied: predicate("isNull", by), beyond: nullsFirst ? predicate("isNotNull", by) : never };
    const type = keyType(binder, by.type);
    const last: Expr = {
      op: "parameter",
      type,
      nullable: false,
      value: ({ values }) => asValue(keysIn(values)[position], type),
      path,
    };
    const orNull = (condition: Expr): Expr =>
      by.nullable && !nullsFirst ? predicate("or", condition, predicate("isNull", by)) : condition;
    return {
      tied: predicate("eq", by, last),
      beyond: orNull(predicate(descending ? "lt" : "gt", by, last)),
      from: orNull(predicate(descending ? "lte" : "gte", by, last)),
    };
  });
  const later = bounds.map(({ beyond }, i) => allOf([...bounds.slice(0, i).map(({ tied }) => tied), beyond]));
  // The bound on the first key says nothing new, but an index can start from it.
  const start = bounds.length > 1 ? bounds[0]?.from : undefined;
  return [...(start ? [start] : []), predicate("or", ...later)];
}

function keyType(binder: Binder, type: ValueType): ValueType {
  // SQLite's INTEGER columns may hold fractions, and Postgres's sums are wider than their column.
  if (type.kind === "integer") return binder.dialect === "sqlite" ? float : { kind: "integer" };
  // And its DATE columns may hold times.
  if (type.kind === "date" && binder.dialect === "sqlite") return { kind: "timestamp", stored: spellingOf(type) };
  return { ...type, as: undefined };
}

/** A cursor holds keys as results show them, which for two kinds differs from how a request gives them. */
function asValue(key: unknown, { kind }: ValueType): unknown {
  if (kind === "bytes") return { $bytes: key };
  return kind === "float" && typeof key === "string" ? { $float: key } : key;
}
