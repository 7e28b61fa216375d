/**
 * Tables, the rows that callbacks get, and the results that selections give. The types that walk a selection first ask
 * whether `unknown extends S`: the compiler compares methods by putting `any` for it, which they would walk for ever.
 */
import type { Kind, Namespaced, RelationDefinition, RowDefinition, TableDefinition } from "../definition.ts";
import type { Expr } from "./expression.ts";
import type { Constant, KindOfConstant, Typed, Yields } from "./operand.ts";
import type { Query, Related } from "./query.ts";

/** Something that `db.run` can send, and whose result is a `T`. */
export interface Runnable<out T> {
  readonly "~result": T;
}

/** What running it gives: `ResultOf<typeof query>`. */
export type ResultOf<R extends Runnable<unknown>> = R["~result"];

/** A step with one row of the structure `S`. `Missing` is `null` if there may be none. */
export interface SingleRow<S, Missing> extends Runnable<Result<S> | Missing> {
  readonly "~single": [S, Missing];
}

/** A step of a transaction, whose result is known once that has run. */
export interface Pending<T> extends Yields<T> {}

/** Where something cannot be a source, `~readable` is the reason instead, which the compiler then prints. */
export interface Flat {
  readonly "~readable": true;
}

export interface Readable extends Flat {
  readonly "~row": unknown;
  /** The row as a left join gives it. */
  readonly "~optionalRow": unknown;
}

/** A source whose rows have the structure `S`. */
export interface Source<S> extends Readable {
  readonly "~row": Derived<S>;
  readonly "~optionalRow": Derived<S, null>;
}

export interface Table<D extends TableDefinition> {
  readonly "~table": D;
  readonly "~readable": D["read"] extends true ? true : "The policy does not let clients read this table";
  readonly "~row": Row<D>;
  readonly "~optionalRow": Row<D, null>;
}

export type Tables<Definitions> = Namespaced<{
  [Name in keyof Definitions]: Definitions[Name] extends infer D extends TableDefinition ? Table<D> : never;
}>;

/** A call of a scalar function: an expression, which can also be run by itself. */
export type ScalarCall<T, K extends Kind> = Expr<T, K> & Runnable<T>;

/** A call that gives rows: a source, which can also be run by itself. */
export interface RowsCall<D extends RowDefinition> extends Source<Row<D>>, Runnable<D["row"][]> {}

/** The same for a call that gives one row at most. */
export interface RowCall<D extends RowDefinition> extends Source<Row<D>>, Runnable<D["row"] | null> {}

export declare class WholeRow<D extends RowDefinition, Missing> {
  get "~value"(): D["row"] | Missing;
  get "~whole"(): [D, Missing];
}

export type KindAt<D extends RowDefinition, Column> = D["kinds"][Column & keyof D["kinds"]] & Kind;

/** An expression for each column, and a method for each relation. `Missing` is `null` after a left join. */
export type Row<D extends RowDefinition, Missing = never> = {
  readonly [Column in keyof D["row"]]: Expr<D["row"][Column] | Missing, KindAt<D, Column>>;
} & (D extends { readonly relations: infer Relations }
  ? { readonly [Name in keyof Relations]: () => Followed<Relations[Name], Missing> }
  : unknown) &
  WholeRow<D, Missing>;

type Followed<Relation, Missing> =
  Relation extends RelationDefinition<infer D extends RowDefinition, infer Cardinality>
    ? Cardinality extends "many"
      ? Query<[Row<D>], Row<D>>
      : Related<Row<D>, Row<D>, Cardinality extends "one" ? Missing : null>
    : never;

/** The compiler takes a row's relations to be spread with its columns, so they are allowed here and dropped later. */
type Method = () => Yields<unknown>;

/** What `select` and `returning` take: an expression, a row or a query, or objects and tuples of these. */
export type Selection =
  Yields<unknown> | Constant | ArrayLike<Selection> | { readonly [key: string]: Selection | Method };

/** The keys of `S` that are data. */
export type Field<S, Key extends keyof S> = Key extends "~value" | "~whole"
  ? never
  : S[Key] extends Method
    ? never
    : Key;

/** The plain value that a selection gives. */
export type Result<S> = unknown extends S
  ? S
  : S extends Yields<infer T>
    ? T
    : S extends readonly unknown[]
      ? { -readonly [Index in keyof S]: Result<S[Index]> }
      : S extends Date | Uint8Array
        ? S
        : S extends object
          ? { -readonly [Key in keyof S as Field<S, Key>]: Result<S[Key]> }
          : S;

/** A selection as a later query or step sees it. `Missing` is `null` if the whole of it may be missing. */
export type Derived<S, Missing = never> = unknown extends S
  ? S
  : S extends Typed
    ? Expr<S["~value"] | Missing, S["~kind"]>
    : S extends { readonly "~whole": [infer D extends RowDefinition, infer Already] }
      ? Row<D, Already | Missing>
      : S extends Constant
        ? Expr<S | Missing, S extends null ? "text" : KindOfConstant<S>>
        : S extends Nested
          ? Pending<Result<S> | Missing>
          : S extends readonly unknown[]
            ? { readonly [Index in keyof S]: Derived<S[Index], Missing> }
            : { readonly [Key in keyof S as Field<S, Key>]: Derived<S[Key], Missing> } & Yields<Result<S> | Missing>;

/** Marks a query, as opposed to an expression, in a selection. */
export interface Nested {
  readonly "~nested": true;
}

export type HasNested<S> = unknown extends S
  ? never
  : S extends Typed | Constant | Method | { readonly "~whole": unknown }
    ? never
    : S extends Nested
      ? true
      : S extends readonly unknown[]
        ? HasNested<S[number]>
        : { [Key in keyof S]: Key extends "~value" ? never : HasNested<S[Key]> }[keyof S];

/** A selection whose constants may be any value of their type, as the later rounds of a recursive query make them. */
export type Widened<S> = S extends Yields<unknown> | Method | null
  ? S
  : S extends Constant
    ? Typed<
        S extends string ? string : S extends number ? number : S extends bigint ? bigint : boolean,
        KindOfConstant<S>
      >
    : { [Key in keyof S]: Widened<S[Key]> };
