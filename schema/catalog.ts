import type { ValueType } from "./value-type.ts";

export type DialectName = "postgres" | "sqlite";

/**
 * Everything the generator found in a database, as plain JSON. Records are keyed by the name that clients use
 * (`unitPrice`, `sales.order`); `name` fields hold the database's own. Read records with `lookup`.
 */
export interface Catalog {
  readonly format: 1;
  readonly dialect: DialectName;
  readonly tables: Readonly<Record<string, Table>>;
  /** Each name has one entry per overload. */
  readonly functions: Readonly<Record<string, readonly Routine[]>>;
  readonly queries: Readonly<Record<string, NamedQuery>>;
}

export interface Table {
  readonly name: string;
  /** Always set on Postgres, so that no query depends on the search path. */
  readonly schema?: string;
  /** Views, materialized ones included, are read-only. */
  readonly kind: "table" | "view" | "fts5";
  readonly withoutRowid?: boolean;
  /** SQLite: a constraint says `ON CONFLICT REPLACE`, by which a write could delete a row that is not the caller's. */
  readonly replacesOnConflict?: boolean;
  readonly columns: Readonly<Record<string, Column>>;
  /** The primary key first, then every unique key over plain columns that is not partial. */
  readonly keys: readonly Key[];
  readonly relations: Readonly<Record<string, Relation>>;
  readonly comment?: string;
}

export interface Column {
  readonly name: string;
  readonly type: ValueType;
  readonly nullable?: boolean;
  /**
   * SQL for the value that an insert gives when it leaves the column out, a domain's default included.
   * For a Postgres identity it is the `nextval(…)` call, and for SQLite's rowid it is `NULL`.
   */
  readonly default?: string;
  /** The database numbers it: a serial, an identity or SQLite's rowid. */
  readonly serial?: boolean;
  /** Generated, or an identity that is `ALWAYS`: nobody can write it. */
  readonly generated?: boolean;
  /** SQLite: how its text compares, if not byte by byte. */
  readonly collation?: "NOCASE" | "RTRIM";
  /** It is the first column of an index. */
  readonly indexed?: boolean;
  /** The type as the database declares it, such as `character varying(40)`. */
  readonly declared?: string;
  readonly comment?: string;
}

export interface Key {
  readonly columns: readonly string[];
  readonly primary?: boolean;
  /** The name that Postgres reports when the key is violated. */
  readonly constraint?: string;
}

/** One direction of a foreign key: `columns[i]` here equals `references[i]` of `table`. */
export interface Relation {
  readonly table: string;
  readonly columns: readonly string[];
  readonly references: readonly string[];
  /** `one` always finds a row, `optional` at most one, `many` any number. */
  readonly cardinality: "one" | "optional" | "many";
  /** Set on the side that holds the foreign key. */
  readonly foreignKey?: { readonly constraint?: string; readonly onDelete?: KeyAction; readonly onUpdate?: KeyAction };
}

export type KeyAction = "cascade" | "set null" | "set default" | "restrict";

/** A Postgres function or procedure, or an SQL function that the config declares. */
export interface Routine {
  readonly name: string;
  readonly schema?: string;
  /**
   * `scalar` is an expression and has `returns`. `table` is a source and has `columns`; where the function returns a
   * set of plain values, it has `returns` too, and its one column names them. A procedure's `columns` are its OUT
   * parameters.
   */
  readonly kind: "scalar" | "table" | "procedure";
  /** It may write (volatile, or a procedure), so it runs only as a step of its own. */
  readonly writes?: boolean;
  /** It gives exactly one row: OUT parameters or a composite, without SETOF. */
  readonly single?: boolean;
  /** In declared order. */
  readonly parameters: readonly Parameter[];
  readonly returns?: ValueType;
  readonly columns?: Readonly<Record<string, Column>>;
  /** SQL to use instead of a call, with `{0}` for the first argument: `{0} <-> {1}`. */
  readonly template?: string;
  readonly comment?: string;
}

export interface Parameter {
  /** The name that clients use. */
  readonly key: string;
  /** The database's name, if it has one. Arguments after an omitted one are passed by it. */
  readonly name?: string;
  /** For a Postgres routine `native` is always set, since it picks the overload. */
  readonly type: ValueType;
  readonly optional?: boolean;
  readonly variadic?: boolean;
  /** A procedure's OUT parameter: the call passes NULL, and clients never see it. */
  readonly out?: boolean;
}

/** A `.sql` file: one trusted statement, without a closing semicolon. */
export interface NamedQuery {
  readonly sql: readonly SqlPart[];
  /** An optional parameter that is left out is NULL. A list has an `array` type in both dialects. */
  readonly parameters: readonly Parameter[];
  /** In the order of the statement's output, with distinct names. Empty for a write that returns nothing. */
  readonly columns: Readonly<Record<string, Column>>;
  readonly writes?: boolean;
  /** It gives a row or null rather than a list. */
  readonly single?: boolean;
  readonly comment?: string;
}

/** A `list` parameter stands between the brackets of `IN (…)`, and becomes a subquery. */
export type SqlPart =
  | string
  | { readonly parameter: string; readonly list?: boolean }
  | { readonly claim: string; readonly type: ValueType; readonly list?: boolean };

/**
 * The part of a catalog that a policy shows to clients. Hidden things are absent, masked columns are nullable, and a
 * relation whose target a rule can hide is `optional`. It still holds database names and SQL, so it is not published.
 */
export interface ExposedCatalog extends Catalog {
  readonly tables: Readonly<Record<string, ExposedTable>>;
}

export interface ExposedTable extends Table {
  readonly read: boolean;
  /** The columns that a client may give, or undefined where it may not do this at all. */
  readonly insert?: readonly string[];
  readonly update?: readonly string[];
  readonly delete: boolean;
  /** The columns that an insert must give. */
  readonly required: readonly string[];
  /** A rule may hide some of its rows. */
  readonly filtered: boolean;
  /** Some of its columns are left out. */
  readonly narrowed: boolean;
  /** The columns that a rule may turn to NULL. */
  readonly masked: readonly string[];
  /** How long a shared cache may keep a read of it. */
  readonly cacheSeconds?: number;
}

/** Reads a record by a name from outside, for which `constructor` and `__proto__` are names like any other. */
export function lookup<T>(record: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(record, name) ? record[name] : undefined;
}
