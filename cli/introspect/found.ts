/** What a dialect reads from its database. Everything here goes by the database's names; clients' names come later. */
import type { Column, DialectName, Key, Parameter, Relation, Routine, Table } from "../../schema/catalog.ts";
import type { CatalogSettings } from "../config/settings.ts";
import type { Describer } from "../queries/sql-file.ts";
import type { Mapping } from "./overrides.ts";
import type { TypeNamed } from "./type-names.ts";

export interface Context {
  readonly dialect: DialectName;
  readonly settings: CatalogSettings;
  readonly mappings: readonly Mapping[];
  /** Postgres: the schema whose objects need no prefix. */
  readonly defaultSchema: string | undefined;
  warn(message: string): void;
}

export interface Named {
  readonly schema?: string;
  readonly name: string;
}

export interface FoundColumn extends Column {
  readonly rename?: string;
}

export interface FoundTable extends Omit<Table, "columns" | "relations"> {
  readonly columns: readonly FoundColumn[];
  readonly keys: readonly Key[];
  readonly foreignKeys: readonly ForeignKey[];
}

export interface ForeignKey extends NonNullable<Relation["foreignKey"]> {
  readonly columns: readonly string[];
  readonly target: Named;
  readonly references: readonly string[];
  /** It is `NOT VALID`, so older rows may point at nothing. */
  readonly unchecked?: boolean;
}

export interface FoundRoutine extends Omit<Routine, "columns" | "parameters"> {
  readonly parameters: readonly Omit<Parameter, "key">[];
  readonly columns?: readonly FoundColumn[];
}

export interface Discovery {
  readonly tables: readonly FoundTable[];
  readonly routines: readonly FoundRoutine[];
  readonly typeNamed: TypeNamed;
  describer(): Promise<Describer>;
}

/** How the config and messages spell an object: with its schema, unless that is the default one. */
export function labelOf({ schema, name }: Named, context: Context): string {
  return schema === undefined || schema === context.defaultSchema ? name : `${schema}.${name}`;
}

/** Unlike `localeCompare`, this is the same on every machine. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
