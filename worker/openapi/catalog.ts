/**
 * What a policy exposes, for anyone to read. A catalog also holds database names, defaults and SQL, so every field here
 * is picked by name and none is copied wholesale.
 */
import type { Column, ExposedCatalog, ExposedTable, NamedQuery, Routine } from "../../schema/catalog.ts";
import type { RoutineInfo } from "../../sdk/definition.ts";
import { functionInfo, queryInfo, tableInfo } from "../../sdk/from-catalog.ts";
import { type JsonSchema, objectOf, reference } from "./json-schema.ts";
import { type Direction, orNull, valueSchema } from "./values.ts";

export interface CatalogDescription {
  /** For `components.schemas`. Every name has a dot, which none of the protocol's has. */
  readonly schemas: Readonly<Record<string, JsonSchema>>;
  /** For `x-querygate`: what a generated client needs beyond those shapes, with references to them. */
  readonly extension: object;
}

/** What running a function or a `.sql` file gives. `row` may be null, and `count` is `{ count }`. */
export type Outcome = "value" | "row" | "rows" | "count";

export function describeCatalog(exposed: ExposedCatalog): CatalogDescription {
  const { dialect } = exposed;
  const schemas: Record<string, JsonSchema> = {};

  function publish(owner: string, part: string, schema: JsonSchema, description?: string): JsonSchema {
    schemas[`${owner}.${part}`] = description ? { description, ...schema } : schema;
    return reference(`${owner}.${part}`);
  }

  function cell({ type, nullable, comment }: Omit<Column, "name">, direction: Direction): JsonSchema {
    const schema = valueSchema(type, dialect, direction);
    return { ...(comment && { description: comment }), ...(nullable ? orNull(schema) : schema) };
  }

  function rowOf(columns: Readonly<Record<string, Column>>): JsonSchema {
    return objectOf(mapValues(columns, (column) => cell(column, "result")));
  }

  function writable(table: ExposedTable, keys: readonly string[], required: readonly string[]): JsonSchema {
    const cells = Object.entries(table.columns)
      .filter(([key]) => keys.includes(key))
      // A mask makes a column nullable to read, and no more so to write.
      .map(([key, column]) => [
        key,
        cell(table.required.includes(key) ? { ...column, nullable: false } : column, "request"),
      ]);
    return objectOf(Object.fromEntries(cells), [...required]);
  }

  function describeTable(table: ExposedTable, key: string): object {
    const owner = `tables.${escaped(key)}`;
    return {
      info: tableInfo(exposed, key),
      read: table.read,
      delete: table.delete,
      row: publish(owner, "row", rowOf(table.columns), table.comment),
      insert: table.insert && publish(owner, "insert", writable(table, table.insert, table.required)),
      update: table.update && publish(owner, "update", writable(table, table.update, [])),
    };
  }

  function describeCall(owner: string, callable: Routine | NamedQuery, info: RoutineInfo | undefined): object {
    const parameters = callable.parameters.filter(({ out }) => !out);
    const args = objectOf(
      Object.fromEntries(parameters.map(({ key, type }) => [key, cell({ type, nullable: true }, "request")])),
      parameters.filter(({ optional }) => !optional).map(({ key }) => key),
    );
    const outcome = outcomeOf(callable);
    const returns = "returns" in callable ? callable.returns : undefined;
    return {
      info,
      description: callable.comment,
      outcome,
      arguments: publish(owner, "arguments", args),
      ...(outcome === "value" && {
        value: publish(owner, "value", cell({ type: returns ?? { kind: "other" }, nullable: true }, "result")),
      }),
      ...((outcome === "row" || outcome === "rows") && { row: publish(owner, "row", rowOf(callable.columns ?? {})) }),
    };
  }

  const extension = {
    format: 1,
    dialect,
    tables: mapValues(exposed.tables, describeTable),
    functions: mapValues(exposed.functions, (overloads, key) => {
      const infos = functionInfo(overloads);
      return overloads.map((routine, i) => describeCall(`functions.${escaped(key)}.${i}`, routine, infos[i]));
    }),
    queries: mapValues(exposed.queries, (query, key) =>
      describeCall(`queries.${escaped(key)}`, query, queryInfo(query)),
    ),
  };
  return { schemas, extension };
}

function outcomeOf(callable: Routine | NamedQuery): Outcome {
  if ("kind" in callable) {
    if (callable.kind !== "table") return callable.kind === "scalar" ? "value" : "row";
  } else if (Object.keys(callable.columns).length === 0) {
    return "count";
  }
  return callable.single ? "row" : "rows";
}

/** OpenAPI allows few characters in a schema's name. The others become their code between dashes. */
function escaped(key: string): string {
  return key.replace(/[^\w.]/gu, (character) => `-${character.codePointAt(0)?.toString(16)}-`);
}

function mapValues<T, U>(record: Readonly<Record<string, T>>, map: (value: T, key: string) => U): Record<string, U> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
}
