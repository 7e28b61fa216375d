/** Builders straight from a catalog. Nothing is read before its first use, so a large schema costs no start-up time. */
import type { Catalog, DialectName, ExposedTable, NamedQuery, Routine, Table } from "../schema/catalog.ts";
import { lookup } from "../schema/catalog.ts";
import type { ValueType } from "../schema/value-type.ts";
import type { Kind, Namespaced, RelationInfo, RoutineInfo, Schema, SchemaTypes, TableInfo } from "./definition.ts";
import { namespaced } from "./definition.ts";
import { createRoutines } from "./routines.ts";
import { TableSource } from "./table.ts";
import type { Tables } from "./types/row.ts";

export function tablesOf<Types extends SchemaTypes>(schema: Schema<Types>): Tables<Types["tables"]> {
  const infoOf = infoLookup(schema);
  return namespaced(schema.tables, (name) => new TableSource(name, infoOf)) as Tables<Types["tables"]>;
}

export function functionsOf<Types extends SchemaTypes>(schema: Schema<Types>): Namespaced<Types["functions"]> {
  return createRoutines("function", schema.functions, functionInfo);
}

export function queriesOf<Types extends SchemaTypes>(schema: Schema<Types>): Namespaced<Types["queries"]> {
  return createRoutines("named", schema.queries, (query) => [queryInfo(query)]);
}

export function infoLookup(catalog: Catalog): (name: string) => TableInfo {
  const known = new Map<string, TableInfo>();
  return (name) => {
    const info = known.get(name) ?? tableInfo(catalog, name);
    known.set(name, info);
    return info;
  };
}

/** Fields that have nothing to say are undefined, and so are left out of generated JSON. */
export function tableInfo(catalog: Catalog, name: string): TableInfo {
  const table: (Table & Partial<ExposedTable>) | undefined = lookup(catalog.tables, name);
  if (!table) throw new TypeError(`There is no table ${JSON.stringify(name)}`);
  const relations = Object.entries(table.relations).map(([key, relation]): [string, RelationInfo] => [
    key,
    [relation.table, relation.cardinality, relation.columns, relation.references],
  ]);
  const related = new Set(relations.map(([, [target]]) => target));
  const cascades = [...related].filter((target) => followsChanges(lookup(catalog.tables, target), name));
  return {
    columns: Object.keys(table.columns),
    key: table.keys.find((key) => key.primary)?.columns,
    relations: relations.length > 0 ? Object.fromEntries(relations) : undefined,
    cached: table.cacheSeconds ? true : undefined,
    // Triggers usually fill a full-text table from another one.
    view: table.kind === "table" ? undefined : true,
    cascades: cascades.length > 0 ? cascades : undefined,
  };
}

function followsChanges(child: Table | undefined, parent: string): boolean {
  return Object.values(child?.relations ?? {}).some(
    ({ table, foreignKey }) =>
      table === parent &&
      [foreignKey?.onDelete, foreignKey?.onUpdate].some((action) => action && action !== "restrict"),
  );
}

export function functionInfo(overloads: readonly Routine[]): RoutineInfo[] {
  return overloads.map(({ parameters, columns, writes }) => {
    const given = parameters.filter((parameter) => !parameter.out);
    const signature = {
      parameters: given.map(({ key }) => key),
      required: given.filter((parameter) => !parameter.optional).map(({ key }) => key),
    };
    return { ...(overloads.length > 1 && signature), ...queryInfo({ columns, writes }) };
  });
}

export function queryInfo({ columns, writes }: Partial<Pick<NamedQuery, "columns" | "writes">>): RoutineInfo {
  return writes ? { writes } : { columns: columns && Object.keys(columns) };
}

export function kindOf(type: ValueType, dialect: DialectName): Kind {
  return type.kind === "json" && dialect === "postgres" ? "jsonb" : type.kind;
}
