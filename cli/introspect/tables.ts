/** From the tables that a dialect found to the catalog's: clients' names, configured keys, and relations. */
import type { Key, Table } from "../../schema/catalog.ts";
import { keyPath } from "../config/settings.ts";
import { nameColumns } from "./columns.ts";
import { type Context, compareText, type FoundTable, labelOf, type Named } from "./found.ts";
import { qualifiedNames } from "./names.ts";
import { type Link, type NamedTable, relationsOf } from "./relations.ts";
import { requireKnown, settingsFor, settingsKey } from "./selection.ts";
import { settingError } from "./setting-error.ts";

export function catalogTables(unsorted: readonly FoundTable[], context: Context): Record<string, Table> {
  const { tables: entries } = context.settings;
  const found = unsorted.toSorted((a, b) => compareText(identity(a), identity(b)));
  const entryKeys = found.map((table) => settingsKey(entries, table, context));
  requireKnown(entries, entryKeys, ["tables"], "table or view among those that are read");

  const renamed = found.map((table) => ({ ...table, rename: settingsFor(entries, table, context)?.rename }));
  const keys = qualifiedNames(renamed, "table", context);
  const named = new Map(found.map((table, i) => [identity(table), nameTable(table, keys[i] as string, context)]));
  const links = found.flatMap((table) => linksOf(table, named, context));

  return Object.fromEntries(
    [...named.values()].map((namedTable, i) => {
      const { key, comment, ...table } = namedTable;
      const renames = settingsFor(entries, table, context)?.relations ?? {};
      const relations = relationsOf(namedTable, links, renames, ["tables", entryKeys[i] as string, "relations"]);
      return [key, { ...table, relations, comment }];
    }),
  );
}

function identity({ schema, name }: Named): string {
  return `${schema ?? ""}\0${name}`;
}

function nameTable(table: FoundTable, key: string, context: Context): NamedTable {
  const { name, schema, kind, withoutRowid, replacesOnConflict, comment } = table;
  const columns = nameColumns(labelOf(table, context), table.columns, context);
  const keys = keysOf(table, context).map((each) => ({ ...each, columns: clientColumns({ columns }, each.columns) }));
  return { key, name, schema, kind, withoutRowid, replacesOnConflict, columns, keys, comment };
}

function keysOf(table: FoundTable, context: Context): Key[] {
  const spelled = (key: Key): string => `${key.primary ? 0 : 1}${key.columns.join("\0")}\0\0${key.constraint}`;
  const keys = table.keys.toSorted((a, b) => compareText(spelled(a), spelled(b)));
  const columns = settingsFor(context.settings.tables, table, context)?.key;
  if (!columns) return keys;
  const place = keyPath("tables", settingsKey(context.settings.tables, table, context), "key");
  if (keys[0]?.primary) throw settingError(place, "the table already has a primary key");
  const missing = columns.find((name) => !table.columns.some((column) => column.name === name));
  if (missing !== undefined) throw settingError(place, `there is no column "${missing}"`);
  return [{ columns, primary: true }, ...keys];
}

function clientColumns(table: Pick<Table, "columns">, names: readonly string[]): string[] {
  const entries = Object.entries(table.columns);
  return names.flatMap((name) => entries.find(([, column]) => column.name === name)?.[0] ?? []);
}

/** In the order of their columns, which does not depend on the order in which constraints were added. */
function linksOf(table: FoundTable, named: ReadonlyMap<string, NamedTable>, context: Context): Link[] {
  const child = named.get(identity(table)) as NamedTable;
  const links = new Map<string, Link>();
  for (const { target, ...foreignKey } of table.foreignKeys) {
    const parent = named.get(identity(target));
    if (!parent) continue;
    const columns = clientColumns(child, foreignKey.columns);
    const references = clientColumns(parent, foreignKey.references);
    const unique = parent.keys.some((key) => key.columns.every((column) => references.includes(column)));
    if (!unique || references.length !== columns.length) {
      const from = `${labelOf(table, context)} (${foreignKey.columns.join(", ")})`;
      context.warn(`${from} gets no relation: it does not point at a unique key of ${labelOf(parent, context)}.`);
      continue;
    }
    const places = columns.map((column) => `${Object.keys(child.columns).indexOf(column)}`.padStart(4));
    links.set(`${places}\0${parent.key}\0${references}`, { ...foreignKey, child, parent, columns, references });
  }
  return [...links].sort(([a], [b]) => compareText(a, b)).map(([, link]) => link);
}
