import type { Kind, TableDefinition } from "../definition.ts";
import type { OneOrMany } from "./aggregate.ts";
import type { Condition } from "./expression.ts";
import type { Operand, Typed } from "./operand.ts";
import type { Selects } from "./query.ts";
import type { Flat, KindAt, Result, Row, Runnable, Selection, SingleRow } from "./row.ts";

/** The result of a write without `returning`. */
export interface Count {
  count: number;
}

/** Both ends are included. */
export type Bounds = { readonly min: number; readonly max?: number } | { readonly min?: number; readonly max: number };

/** Nothing if the operation is allowed, and otherwise the reason, which the compiler then prints. */
export type Allowing<Permission, Operation extends string> = Permission extends false
  ? `The policy allows no ${Operation} here`
  : unknown;

type Assignable<T, K extends Kind> =
  Operand<T, K> | (T & (null | undefined)) | (K extends "text" ? Typed<unknown, "enum" | "uuid"> : never);

/** An absent or `undefined` key leaves the column to its default, or alone. `null` is NULL. */
export type Assignments<D extends TableDefinition, Columns> = {
  readonly [Column in keyof Columns]: Assignable<Columns[Column], KindAt<D, Column>>;
};

/** The compiler finds no unknown keys in what a callback returns, so they are ruled out by name. */
type Only<Given, Columns> = Given & { readonly [Key in Exclude<keyof Given, keyof Columns>]: never };

export type ColumnName<D extends TableDefinition> = keyof D["row"] & string;

/** A row to pass to `insert(table).values`: `InsertRow<typeof tables.track>`. */
export type InsertRow<T extends { readonly "~table": TableDefinition }> = Assignments<
  T["~table"],
  T["~table"]["insert"]
>;

/** What `update(table).set` takes: `UpdateRow<typeof tables.track>`. */
export type UpdateRow<T extends { readonly "~table": TableDefinition }> = Assignments<
  T["~table"],
  T["~table"]["update"]
>;

export interface Write<D extends TableDefinition> extends Runnable<Count> {
  readonly "~readable": D["read"] extends true ? true : "The policy does not let clients read this table";
  /** Unless this many rows are written, the whole request rolls back with `expectation_failed`. */
  expect(rows: number | Bounds): this;
  /** Gives the rows that were written, rather than their count. */
  returning(this: Flat): Returning<Row<D>>;
  returning<const S extends Selection>(this: Flat, selection: (row: Row<D>) => S): Returning<S>;
}

export interface Returning<S> extends Runnable<Result<S>[]> {
  /** Unless this many rows are written, the whole request rolls back with `expectation_failed`. */
  expect(rows: number | Bounds): this;
  /** The row. Unless exactly one is written, the whole request rolls back. */
  one(): SingleRow<S, never>;
  /** The first row that was written, or null. */
  first(): SingleRow<S, null>;
}

export interface Insert<D extends TableDefinition> {
  values(rows: OneOrMany<Assignments<D, D["insert"]>>): Inserting<D>;
  /** Inserts the rows of a query that selects an object whose keys are columns. */
  from(query: Selects<Assignments<D, D["insert"]>>): Inserting<D>;
}

export interface Inserting<D extends TableDefinition> extends Write<D> {
  /** Says what to do with a row that has the same primary or unique key as one in the table. */
  onConflict(key: (columns: { readonly [Column in ColumnName<D>]: Column }) => OneOrMany<ColumnName<D>>): Conflict<D>;
  /** The same for any key. */
  onConflict(): Pick<Conflict<D>, "doNothing">;
}

export interface Conflict<D extends TableDefinition> {
  readonly "~updatable": D["update"] extends false ? "The policy allows no update here" : true;
  /** Skips the row. It is neither counted nor returned. */
  doNothing(): Write<D>;
  /** Updates the existing row, if `where` holds: with the named columns of the incoming one, or as a callback says. */
  doUpdate<Given extends Assignments<D, D["update"]>>(
    this: { readonly "~updatable": true },
    set: readonly (keyof D["update"])[] | ((existing: Row<D>, incoming: Row<D>) => Only<Given, D["update"]>),
    where?: (existing: Row<D>, incoming: Row<D>) => Condition,
  ): Write<D>;
}

export interface Update<D extends TableDefinition> {
  set<Given extends Assignments<D, D["update"]>>(values: (row: Row<D>) => Only<Given, D["update"]>): Filterable<D>;
  set(values: Assignments<D, D["update"]>): Filterable<D>;
  /** Updates many rows in one statement, each with its own values. Each is found by `key`, or by the primary key. */
  rows<const Key extends ColumnName<D> = D["key"] & ColumnName<D>>(
    rows: readonly NoInfer<Assignments<D, Pick<D["row"], Key> & Omit<D["update"], Key>>>[],
    key?: readonly Key[],
  ): Filtered<D>;
}

/** It cannot be run until it says which rows it is for. */
export interface Filterable<D extends TableDefinition> {
  where(condition: (row: Row<D>) => Condition): Filtered<D>;
  /** Every row that the policy lets the caller change. */
  all(): Write<D>;
}

export interface Filtered<D extends TableDefinition> extends Write<D> {
  /** Several calls must all be true. */
  where(condition: (row: Row<D>) => Condition): Filtered<D>;
}
