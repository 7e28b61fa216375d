/**
 * `Rows` are the rows that callbacks get, one for each source, and `S` is what the query selects. Both are marked
 * invariant, which spares the compiler from working their variance out.
 */
import type { OneOrMany } from "./aggregate.ts";
import type { Combined, Matching } from "./combined.ts";
import type { BooleanExpr, Condition, NumberExpr, SortKey } from "./expression.ts";
import type { Constant, Typed, Yields } from "./operand.ts";
import type { Derived, Flat, HasNested, Nested, Readable, Result, Runnable, Selection, SingleRow } from "./row.ts";

/** Any query that selects `S`. */
export interface Selects<out S> {
  readonly "~selects": S;
}

export interface PageOptions {
  readonly size: number;
  /** The `next` of the page before. Null or undefined for the first page. */
  readonly after?: string | null | undefined;
  /** Also count the rows of all pages. */
  readonly total?: boolean | undefined;
}

export interface Page<Row> {
  rows: Row[];
  /** The cursor of the next page, or null on the last. */
  next: string | null;
}

export interface CountedPage<Row> extends Page<Row> {
  total: number;
}

/** A query that can be read a page at a time. */
export interface Pageable<Row> {
  page(options: PageOptions): Runnable<Page<Row>>;
}

type Given<C> = Exclude<C, undefined | null | false>;

/** The first row of a query, or null. It can be run, or selected as a nested row. */
export interface First<S> extends SingleRow<S, null>, Yields<Result<S> | null>, Nested {}

interface Subquery<in out S> extends Selects<S>, Nested {
  /** The first row, or null. */
  first(): First<S>;
  /** The number of rows. It can be run, or used as an expression. */
  count(): NumberExpr<number, "integer"> & Runnable<number>;
  /** Whether there is a row. It can be run, or used as an expression. */
  exists(): BooleanExpr<boolean> & Runnable<boolean>;
}

/** The row that a foreign key leads to. In a selection it is a row, or null where `Missing` is. */
export interface Related<in out Row, in out S, in out Missing> extends Subquery<S>, Yields<Result<S> | Missing> {
  where(condition: (row: Row) => Condition): Related<Row, S, null>;
  select<const Next extends Selection>(selection: (row: Row) => Next): Related<Row, Next, Missing>;
  /** As an expression, the one expression that it selects. */
  scalar(this: Selects<Typed | Constant>): Derived<S, Missing>;
}

/** A query after `limit` or `offset`. To join, filter, group or sort its rows, make it a source: `from(query)`. */
export interface LimitedQuery<in out Rows extends unknown[], in out S> extends Subquery<S> {
  get "~value"(): Result<S>[];
  readonly "~result": Result<S>[];
  readonly "~readable": [HasNested<S>] extends [never] ? true : "A query with nested rows cannot be a source";
  readonly "~row": Derived<S>;
  readonly "~optionalRow": Derived<S, null>;

  select<const Next extends Selection>(selection: (...rows: Rows) => Next): LimitedQuery<Rows, Next>;
  limit(rows: number): LimitedQuery<Rows, S>;
  offset(rows: number): LimitedQuery<Rows, S>;
  /**
   * Applies a change, unless the condition is undefined, null or false.
   *
   * ```ts
   * from(track).if(search, (q, text) => q.where((t) => t.name.contains(text)))
   * ```
   */
  if<C, Changed extends Stage<Rows, S>>(condition: C, change: (query: this, value: Given<C>) => Changed): Changed;
  /** As an expression, the one expression that it selects: that of its first row, or null. */
  scalar(this: Selects<Typed | Constant>): Derived<S, null>;
  /** Exactly one row, or else `not_found` or `too_many_rows`. */
  one(): SingleRow<S, never>;
  /** The rows of both, each once. Fields are paired by name. */
  union<Other extends Matching<S>>(this: Flat, other: Selects<Other> & Flat): Over<Combined<S, Other>>;
  /** The rows of both, repeats included. */
  unionAll<Other extends Matching<S>>(this: Flat, other: Selects<Other> & Flat): Over<Combined<S, Other>>;
  /** The rows that both have, each once. */
  intersect<Other extends Matching<S>>(this: Flat, other: Selects<Other> & Flat): Over<Combined<S, Other>>;
  /** The rows that the other lacks, each once. */
  except<Other extends Matching<S>>(this: Flat, other: Selects<Other> & Flat): Over<Combined<S, Other>>;
  readonly "~stage": Invariant<[Rows, S]>;
}

type Invariant<T> = (value: T) => T;

/** Since the change may not happen, it has to leave the sources and the selection as they are. */
interface Stage<in out Rows, in out S> {
  readonly "~stage": Invariant<[Rows, S]>;
}

type Over<Row> = Query<[Row], Row>;

/**
 * An immutable query, which belongs to no client. Each callback gets one row for each source, in the order they were
 * added. Clauses apply in SQL's order, whatever the order of the calls: joins, `where`, `groupBy`, `having`, `select`,
 * `distinct`, `orderBy`, `offset`, `limit`.
 */
export interface Query<in out Rows extends unknown[], in out S> extends LimitedQuery<Rows, S> {
  /**
   * ```ts
   * from(track).innerJoin(album, (t, a) => a.albumId.eq(t.albumId))
   * ```
   */
  innerJoin<Joined extends Readable>(
    source: Joined,
    on: (...rows: [...Rows, Joined["~row"]]) => Condition,
  ): Query<[...Rows, Joined["~row"]], S>;
  /** Keeps the rows that find no match. From here on the new row's columns can be null, and so can the whole row. */
  leftJoin<Joined extends Readable>(
    source: Joined,
    on: (...rows: [...Rows, Joined["~row"]]) => Condition,
  ): Query<[...Rows, Joined["~optionalRow"]], S>;
  /** Several calls must all be true. */
  where(condition: (...rows: Rows) => Condition): Query<Rows, S>;
  groupBy(keys: (...rows: Rows) => OneOrMany<Typed>): Query<Rows, S>;
  having(condition: (...rows: Rows) => Condition): Query<Rows, S>;
  /** A later call adds keys that break ties. */
  orderBy(keys: (...rows: Rows) => OneOrMany<SortKey>): Query<Rows, S>;
  /**
   * Takes an object (nested at will), a tuple, one expression or a whole row. A query inside it gives nested rows.
   *
   * ```ts
   * from(artist).select((r) => ({ ...r, titles: r.albums().select((a) => a.title) }))
   * ```
   */
  select<const Next extends Selection>(selection: (...rows: Rows) => Next): Query<Rows, Next>;
  distinct(): Query<Rows, S>;
  /** A page by key, which skips and repeats nothing when rows come and go. The key breaks any ties in the order. */
  page(options: PageOptions & { readonly total: true }): Runnable<CountedPage<Result<S>>>;
  page(options: PageOptions): Runnable<Page<Result<S>>>;
}
