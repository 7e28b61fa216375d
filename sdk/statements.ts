/** Where each statement starts, and where the classes that build them meet the types that describe them. */
import type { TableDefinition } from "./definition.ts";
import { derivedSource } from "./row-source.ts";
import { createScope, planOf, toValue } from "./scope.ts";
import { type Select, selectFrom } from "./select.ts";
import type { WireRequest } from "./types/client.ts";
import type { Query, Selects } from "./types/query.ts";
import type { Derived, Flat, Readable, Result, Runnable, Source, Table, Widened } from "./types/row.ts";
import type { Allowing, Filterable, Insert, Update } from "./types/write.ts";
import { writeTo } from "./write.ts";

/**
 * Starts a query on a table, a view, another query or a function that returns rows.
 *
 * ```ts
 * from(track).where((t) => t.name.contains("love")).select((t) => ({ id: t.trackId, name: t.name }))
 * ```
 */
export function from<S extends Readable>(source: S): Query<[S["~row"]], S["~row"]> {
  return selectFrom(source) as never;
}

/**
 * The rows of `base`, then those that `step` finds from the rows found last, at most `maxDepth` times over.
 *
 * ```ts
 * recursive(
 *   from(employee).where((e) => e.employeeId.eq(8)),
 *   (previous) => from(previous).innerJoin(employee, (p, e) => e.employeeId.eq(p.reportsTo)).select((_, e) => e),
 *   { maxDepth: 10 },
 * )
 * ```
 */
export function recursive<S>(
  base: Selects<S> & Flat,
  step: (previous: Source<Widened<S>>) => Runnable<Result<Widened<S>>[]> & Flat,
  options: { readonly maxDepth: number },
): Query<[Derived<Widened<S>>], Derived<Widened<S>>> {
  const start = base as unknown as Select;
  const { selected } = start.clauses;
  const previous = derivedSource(selected, { op: "previous" });
  const next = (step(previous as never) as unknown as Select).alignedTo(selected);
  return selectFrom(
    derivedSource(selected, { op: "recursive", base: start, step: next, maxDepth: toValue(options.maxDepth) }),
  ) as never;
}

/**
 * ```ts
 * insert(artist).values({ name: "Mira" }).returning((r) => r.artistId).one()
 * ```
 */
export function insert<D extends TableDefinition>(table: Table<D> & Allowing<D["insert"], "insert">): Insert<D> {
  return writeTo("insert", table) as never;
}

/**
 * ```ts
 * update(track).set((t) => ({ bytes: t.bytes.add(1) })).where((t) => t.trackId.eq(7))
 * ```
 */
export function update<D extends TableDefinition>(table: Table<D> & Allowing<D["update"], "update">): Update<D> {
  return writeTo("update", table) as never;
}

/**
 * ```ts
 * remove(invoiceLine).where((line) => line.invoiceId.eq(7))
 * ```
 */
export function remove<D extends TableDefinition>(table: Table<D> & Allowing<D["delete"], "delete">): Filterable<D> {
  return writeTo("delete", table) as never;
}

/** The JSON that a client would send for it. */
export function toRequest(runnable: Runnable<unknown>): WireRequest {
  const scope = createScope();
  planOf(runnable, scope);
  // Drops the keys that are undefined, and shares no value with the query.
  return JSON.parse(JSON.stringify({ version: 1, steps: scope.steps, values: scope.values }));
}
