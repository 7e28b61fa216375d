/** The interfaces that apps use: `Track`, `TrackInsert` and `TrackUpdate`. */
import type { Description, Shape, TableDescription } from "./description.ts";
import { docComment, interfaceDeclaration, memberName } from "./syntax.ts";
import type { TypeOf } from "./value-types.ts";

export interface NamedTable extends TableDescription {
  readonly key: string;
  readonly typeName: string;
}

/** Sorted by key, so that a table's type name does not depend on the order in which the database lists them. */
export function namedTables({ tables }: Description, nameFor: (key: string) => string): NamedTable[] {
  return Object.entries(tables)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, table]) => ({ ...table, key, typeName: nameFor(key) }));
}

export function members({ properties, required }: Shape, typeOf: TypeOf): string[] {
  return Object.entries(properties).map(([key, schema]) => {
    const mark = required.includes(key) ? "" : "?";
    return `${docComment(schema.description)}${memberName(key)}${mark}: ${typeOf(schema)}`;
  });
}

export function rowTypes({ typeName, row, insert, update }: NamedTable, typeOf: TypeOf): string[] {
  const shapes = { "": row, Insert: insert, Update: update };
  return Object.entries(shapes).flatMap(([suffix, shape]) =>
    shape ? interfaceDeclaration(typeName + suffix, members(shape, typeOf), shape.description) : [],
  );
}
