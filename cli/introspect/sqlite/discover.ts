import type { ValueType } from "../../../schema/value-type.ts";
import type { Connection } from "../../database/connection.ts";
import { sqliteDescriber } from "../../queries/describe-sqlite.ts";
import type { Context, Discovery, FoundTable } from "../found.ts";
import { overrideColumns } from "../overrides.ts";
import { is, type Node, nest, tokenize } from "../syntax.ts";
import { outputType } from "./expression-type.ts";
import { scopeOf } from "./scope.ts";
import { readKeyNulls, readSpellings, readUndeclared } from "./stored.ts";
import { readObjects, readTables } from "./tables.ts";
import { declaredType, isUnknown } from "./types.ts";

export async function discoverSqlite(connection: Connection, context: Context): Promise<Discovery> {
  const objects = await readObjects(connection);
  const declared = await readKeyNulls(connection, await readTables(connection, objects, context), context);
  const selects = new Map(objects.filter(({ type }) => type === "view").map(({ name, sql }) => [name, selectOf(sql)]));

  // A view takes its types from what it reads, so it waits until that is settled.
  const tables: FoundTable[] = [];
  let waiting = declared.map((table) => {
    const select = selects.get(table.name);
    return { table, select, reads: select ? scopeOf(select, declared).tables.map(({ name }) => name) : [] };
  });
  while (waiting.length > 0) {
    const unsettled = new Set(waiting.map(({ table }) => table.name));
    const ready = waiting.filter(({ reads }) => !reads.some((name) => unsettled.has(name)));
    // A common table expression with a view's name can look like a circle.
    const layer = ready.length > 0 ? ready : waiting;
    const typed = layer.map(({ table, select }) => (select ? inheritTypes(table, select, tables) : table));
    tables.push(...(await settle(connection, typed, context)));
    waiting = waiting.filter((entry) => !layer.includes(entry));
  }
  return {
    tables,
    routines: [],
    typeNamed(name) {
      const type = declaredType(name, context);
      return type.kind === "other" ? undefined : type;
    },
    describer: () => sqliteDescriber(connection, tables),
  };
}

function selectOf(createView: string): Node[] {
  const nodes = nest(tokenize(createView, "sqlite"));
  return nodes.slice(nodes.findIndex((node) => is(node, "AS")) + 1);
}

function inheritTypes(view: FoundTable, select: readonly Node[], known: readonly FoundTable[]): FoundTable {
  const scope = scopeOf(select, known);
  const count = view.columns.length;
  const columns = view.columns.map((column, index) => {
    // SQLite says BLOB of a view's column when it cannot tell.
    const declared: ValueType = column.declared === "BLOB" ? { kind: "other" } : column.type;
    return { ...column, type: outputType(select, { name: column.name, index, count }, scope) ?? declared };
  });
  return { ...view, columns };
}

async function settle(connection: Connection, layer: readonly FoundTable[], context: Context): Promise<FoundTable[]> {
  const typed = await readUndeclared(connection, layer, context);
  const tables = typed.map((table) => ({
    ...table,
    columns: overrideColumns("tables", table, table.columns, context),
  }));
  for (const table of tables) {
    const unknown = table.columns.filter(({ type }) => isUnknown(type)).map(({ name }) => `${table.name}.${name}`);
    if (unknown.length === 0) continue;
    context.warn(`Nothing tells the type of ${unknown.join(", ")}, which is read as text. Give a kind in the config.`);
  }
  return readSpellings(connection, tables, context);
}
