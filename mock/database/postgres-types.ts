/** Recreates the types of a Postgres catalog's columns. The generator qualifies every type that is not built in. */
import type { Column } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { quoteText } from "./names.ts";

export interface PostgresTypes {
  /** The qualified names of the types that `statements` create. */
  readonly names: readonly string[];
  readonly statements: readonly string[];
  of(column: Column): string;
}

/** By the name of a type that they bring. */
const extensions = new Map([
  ...["citext", "cube", "hstore", "ltree", "vector"].map((name) => [name, name] as const),
  ["halfvec", "vector"],
  ["sparsevec", "vector"],
]);

export function postgresTypes(columns: readonly Column[]): PostgresTypes {
  const created = new Map<string, string>();

  function create(name: string, definition: () => string): void {
    if (!name.includes(".") || created.has(name)) return;
    const dot = name.lastIndexOf(".");
    const extension = extensions.get(name.slice(dot + 1));
    created.set(name, extension ? `CREATE EXTENSION ${extension} SCHEMA ${name.slice(0, dot)}` : definition());
  }

  function sqlOf(type: ValueType): string {
    if (type.element) return `${sqlOf(type.element)}[]`;
    const { native = builtIn(type), values } = type;
    // A composite, a range of the app's own or an unknown extension's type travels as text, so it can be kept as text.
    create(native, () =>
      values
        ? `CREATE TYPE ${native} AS ENUM (${values.map(quoteText).join(", ")})`
        : `CREATE DOMAIN ${native} AS text`,
    );
    return native;
  }

  function of({ type, declared }: Column): string {
    const base = sqlOf(type);
    // What is declared, and is not the base type, is a domain. Defaults and array casts may name it.
    const name = declared?.replace(/(\([^()"]*\))?(\[\])*$/, "") ?? "";
    create(
      name,
      () => `CREATE DOMAIN ${name} AS ${type.element && declared?.endsWith("[]") ? base.slice(0, -2) : base}`,
    );
    return declared ?? base;
  }

  for (const column of columns) of(column);
  return { names: [...created.keys()], statements: [...created.values()], of };
}

function builtIn({ kind, length, precision, scale = 0 }: ValueType): string {
  if (kind === "text" && length) return `varchar(${length})`;
  if (kind === "decimal" && precision) return `numeric(${precision}, ${scale})`;
  if (kind === "bytes") return "bytea";
  // Every other kind without a `native` has the name of its type.
  return kind === "json" ? "jsonb" : kind;
}
