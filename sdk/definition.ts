/**
 * What generated code says about a database. A `…Definition` is a type and costs an app nothing; an `…Info` is the
 * little that building a query needs at run time.
 */
import type { Catalog } from "../schema/catalog.ts";
import type { ValueKind } from "../schema/value-type.ts";

/** Decides what an expression can do. `jsonb` is any JSON on Postgres, which can do more than SQLite's `json`. */
export type Kind = ValueKind | "jsonb";

/** The output of a table, a function or a `.sql` file. */
export interface RowDefinition {
  /** A row as the app reads it. */
  readonly row: object;
  /** The `Kind` of every column that can be read or written. */
  readonly kinds: object;
}

export interface TableDefinition extends RowDefinition {
  /** A `RelationDefinition` by name. */
  readonly relations: object;
  /** The union of the primary key's columns, or `never`. */
  readonly key: string;
  readonly read: boolean;
  /** What an insert may give, with optional keys for what it may leave out; `false` if it is forbidden. */
  readonly insert: object | false;
  readonly update: object | false;
  readonly delete: boolean;
}

export interface RelationDefinition<Target, Cardinality extends "one" | "optional" | "many"> {
  readonly table: Target;
  readonly cardinality: Cardinality;
}

/** Each is keyed as the catalog is, so a name outside the default schema is `sales.order`. */
export interface SchemaTypes {
  /** A `TableDefinition` by name. */
  readonly tables: object;
  /** A call signature by name, or several for overloads. */
  readonly functions: object;
  readonly queries: object;
}

/** At run time, exactly a catalog. */
export interface Schema<Types extends SchemaTypes = SchemaTypes> extends Catalog {
  readonly "~types"?: Types;
}

export interface TableInfo {
  /** The columns of a whole row. */
  readonly columns: readonly string[];
  /** The primary key. */
  readonly key?: readonly string[] | undefined;
  readonly relations?: Readonly<Record<string, RelationInfo>> | undefined;
  /** The policy lets caches keep it, so short reads of it go as GET. */
  readonly cached?: boolean | undefined;
  /** Its rows come from other tables, so any write may change them. */
  readonly view?: boolean | undefined;
  /** The tables whose foreign keys act when one of its rows is deleted or has its key changed. */
  readonly cascades?: readonly string[] | undefined;
}

export type RelationInfo = readonly [
  table: string,
  cardinality: "one" | "optional" | "many",
  columns: readonly string[],
  references: readonly string[],
];

/** A `.sql` file, or one overload of a function. */
export interface RoutineInfo {
  /** With `required`, these tell overloads apart. */
  readonly parameters?: readonly string[] | undefined;
  readonly required?: readonly string[] | undefined;
  readonly columns?: readonly string[] | undefined;
  readonly writes?: boolean | undefined;
}

/** Puts `sales.order` under `sales`. */
export type Namespaced<Flat> = { readonly [Name in keyof Flat as Exclude<Name, `${string}.${string}`>]: Flat[Name] } & {
  readonly [Space in SpaceOf<keyof Flat>]: {
    readonly [Name in keyof Flat as Name extends `${Space}.${infer Rest}` ? Rest : never]: Flat[Name];
  };
};

type SpaceOf<Name> = Name extends `${infer Space}.${string}` ? Space : never;

/** Reads only the keys, since a generated catalog builds each entry when it is first read. */
export function namespaced(flat: object, create: (name: string) => object): object {
  const root = Object.create(null);
  for (const name of Object.keys(flat)) {
    const dot = name.indexOf(".");
    let space = root;
    if (dot >= 0) space = root[name.slice(0, dot)] ??= Object.create(null);
    space[name.slice(dot + 1)] = create(name);
  }
  return root;
}
