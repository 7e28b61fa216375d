/** The types of what `definePolicy` takes. */
import type * as z from "zod/mini";
import type { Schema, SchemaTypes, TableDefinition } from "../../sdk/definition.ts";
import type {
  ArrayExpr,
  BooleanExpr,
  ComparableExpr,
  Condition,
  NumberExpr,
  OrderedExpr,
  TextExpr,
} from "../../sdk/types/expression.ts";
import type { Open, Typed } from "../../sdk/types/operand.ts";
import type { Row } from "../../sdk/types/row.ts";
import type { Assignments } from "../../sdk/types/write.ts";

/** What is not named here does not exist for clients. */
export interface PolicyDefinition<S extends Schema = Schema, Claims = Unchecked> {
  /** Checks the claims of each token, and gives `user` its type. */
  readonly claims?: z.core.$ZodType<Claims>;
  readonly tables?: NoInfer<TableRulesByName<TypesOf<S>["tables"], User<Claims>>>;
  readonly functions?: NoInfer<CallRules<TypesOf<S>["functions"], User<Claims>>>;
  readonly queries?: NoInfer<CallRules<TypesOf<S>["queries"], User<Claims>>>;
}

type TypesOf<S extends Schema> = NonNullable<S["~types"]> extends infer Types extends SchemaTypes ? Types : SchemaTypes;

/** The claims of a policy that has no schema for them. */
export interface Unchecked {
  readonly "~unchecked": true;
}

/** The caller, as expressions. Every claim is NULL for one who is signed out. */
export type User<Claims = Unchecked> = { readonly signedIn: BooleanExpr<boolean> } & (Claims extends Unchecked
  ? { readonly sub: UncheckedClaim } & Readonly<Record<string, UncheckedClaim>>
  : { readonly [Name in keyof Claims]-?: Claim<NonNullable<Claims[Name]>> });

/** Nothing is known of it, so it fits any place. */
type UncheckedClaim = Open<never> &
  Typed<never, never> &
  Omit<ComparableExpr<string | number | boolean | null, "json">, "~kind" | "~value"> &
  Pick<ArrayExpr<(string | number)[] | null>, "has">;

/** It has the methods of its JavaScript type, and can also stand for a value of another kind, such as a UUID. */
type Claim<T> = Open<T> &
  ([T] extends [string]
    ? TextExpr<T | null>
    : [T] extends [number]
      ? NumberExpr<T | null, "integer">
      : [T] extends [bigint]
        ? NumberExpr<T | null, "bigint">
        : [T] extends [boolean]
          ? BooleanExpr<T | null>
          : [T] extends [Date]
            ? OrderedExpr<T | null, "timestamptz">
            : [T] extends [readonly unknown[]]
              ? Pick<ArrayExpr<T | null>, "~value" | "~kind" | "has" | "isNull" | "isNotNull">
              : ComparableExpr<T | null, "json">);

type CallRules<Signatures, U> = { readonly [Name in keyof Signatures]?: boolean | ((user: U) => Condition) };

type TableRulesByName<Definitions, U> = {
  readonly [Name in keyof Definitions]?: Definitions[Name] extends infer D extends TableDefinition
    ? TableRules<D, U>
    : never;
};

/** Inside a rule, other tables are unfiltered. */
type Predicate<D extends TableDefinition, U> = boolean | ((row: Row<D>, user: U) => Condition);

export interface TableRules<D extends TableDefinition, U> {
  /** The rows that the caller sees, wherever the table is used. */
  readonly read?: Predicate<D, U>;
  /** `false` hides a column. A predicate makes it NULL in the rows where it is not true. */
  readonly columns?: { readonly [Column in keyof D["row"]]?: Predicate<D, U> };
  /** A predicate is the `check`. */
  readonly insert?: D["insert"] extends false ? false : Predicate<D, U> | WriteRule<D, D["insert"], U>;
  /** A predicate is the `where`. */
  readonly update?: D["update"] extends false
    ? false
    : Predicate<D, U> | (RowRule<D, U> & WriteRule<D, D["update"], U>);
  readonly delete?: D["delete"] extends false ? false : Predicate<D, U> | RowRule<D, U>;
  /** Lets caches keep reads of the table for this long. */
  readonly cache?: { readonly seconds: number };
}

interface RowRule<D extends TableDefinition, U> {
  /** The rows that the caller may change. */
  readonly where?: Predicate<D, U>;
}

interface WriteRule<D extends TableDefinition, Columns, U> {
  /** Must be true of each row once it is written. For an update it defaults to `where`. */
  readonly check?: Predicate<D, U>;
  /** The columns that a client may give. */
  readonly columns?: readonly (keyof Columns)[];
  /** Values that the gateway writes, and a client cannot. */
  readonly set?: (user: U) => Partial<Assignments<D, Columns>>;
}
