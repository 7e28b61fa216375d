/** Turns each foreign key into a relation on both of its tables, and names them. */
import pluralize from "pluralize";
import { lookup, type Relation, type Table } from "../../schema/catalog.ts";
import { keyPath } from "../config/settings.ts";
import type { ForeignKey } from "./found.ts";
import { distinctNames, joinWords, wordsOf } from "./names.ts";
import { requireKnown } from "./selection.ts";
import { settingError } from "./setting-error.ts";

export interface NamedTable extends Omit<Table, "relations"> {
  readonly key: string;
}

/** A foreign key in clients' names. */
export interface Link extends Omit<ForeignKey, "target"> {
  readonly child: NamedTable;
  readonly parent: NamedTable;
}

interface Side {
  readonly relation: Relation;
  /** The best first. */
  readonly names: readonly string[];
}

/** A row with a `then` method would pass for a promise, and the others are every object's own. */
const reserved = ["then", "toJSON", ...Object.getOwnPropertyNames(Object.prototype)];

/** `renames` and `path` are the table's `relations` in the config, and where that is. */
export function relationsOf(
  table: NamedTable,
  links: readonly Link[],
  renames: Readonly<Record<string, string>>,
  path: readonly string[],
): Record<string, Relation> {
  const outgoing = links.filter(({ child }) => child === table);
  const incoming = links.filter(({ parent }) => parent === table);
  const sides = [
    ...outgoing.map((link) => towardParent(link, outgoing.filter(({ parent }) => parent === link.parent).length > 1)),
    ...incoming.map((link) => towardChild(link, incoming.filter(({ child }) => child === link.child).length > 1)),
  ];
  const taken = new Set([...Object.keys(table.columns), ...reserved]);
  const occupied = [...taken].map((name) => ({ label: name, wanted: name }));
  const wanted = sides.map(({ names }) => {
    const name = names.find((each) => !taken.has(each)) ?? (names[0] as string);
    taken.add(name);
    return { label: name, wanted: name };
  });
  const names = distinctNames([...occupied, ...wanted]).slice(occupied.length);

  requireKnown(renames, names, path, `relation (there are: ${names.join(", ") || "none"})`);
  const final = names.map((name) => lookup(renames, name) ?? name);
  for (const [old, name] of Object.entries(renames)) {
    if (occupied.some(({ wanted }) => wanted === name) || final.indexOf(name) !== final.lastIndexOf(name)) {
      throw settingError(keyPath(...path, old), `the name "${name}" is taken`);
    }
  }
  return Object.fromEntries(sides.map(({ relation }, i) => [final[i], relation]));
}

/** `albumId` gives `album`, and `reportsTo`, whose own name is taken, gives `reportsToEmployee`. */
function towardParent(link: Link, hasRival: boolean): Side {
  const { child, parent, columns, references, unchecked, constraint, onDelete, onUpdate } = link;
  const noun = inflect(parent, pluralize.singular);
  const role = roleOf(link);
  const repeats = joinWords(role.slice(-noun.length)) === joinWords(noun);
  const byRole = [role, repeats ? [...role, "row"] : [...role, ...noun]];
  const byTable = [noun, [...noun, "row"]];
  const plain = role.length === 0 || (columns.length > 1 && !hasRival && child !== parent);
  const required = !unchecked && columns.every((column) => !child.columns[column]?.nullable);
  return {
    names: (plain ? byTable : byRole).map(joinWords),
    relation: {
      table: parent.key,
      columns,
      references,
      cardinality: required ? "one" : "optional",
      foreignKey: { constraint, onDelete, onUpdate },
    },
  };
}

/** `albums`; or, where that would not say which key is meant, `messagesBySender`. */
function towardChild(link: Link, hasRival: boolean): Side {
  const { child, parent, columns, references } = link;
  const unique = child.keys.some((key) => key.columns.every((column) => columns.includes(column)));
  const noun = inflect(child, unique ? pluralize.singular : pluralize.plural);
  const role = roleOf(link);
  const byRole = [...noun, "by", ...(role.length > 0 ? role : columns.flatMap(wordsOf))];
  const family = child === parent && role[0] === "parent" ? [[unique ? "child" : "children"]] : [];
  const names = hasRival || child === parent ? [...family, byRole] : [noun, [...noun, unique ? "row" : "rows"], byRole];
  return {
    names: names.map(joinWords),
    relation: { table: child.key, columns: references, references: columns, cardinality: unique ? "optional" : "many" },
  };
}

/** What the parent is to the child: the key's own words, less `id` or the name of the column that it points at. */
function roleOf({ columns, references }: Link): string[] {
  // In a composite key, a column that both sides share, such as the tenant, says nothing about the role.
  const telling = columns.filter((column, i) => columns.length === 1 || column !== references[i]);
  return telling.flatMap((column) => {
    const words = wordsOf(column);
    const last = wordsOf(references[columns.indexOf(column)] as string).at(-1);
    return words.at(-1) === "id" || words.at(-1) === last ? words.slice(0, -1) : words;
  });
}

function inflect(table: NamedTable, change: (word: string) => string): string[] {
  const words = wordsOf(table.key.slice(table.key.indexOf(".") + 1));
  const last = words.pop() ?? "row";
  return [...words, (/^[a-z]+$/.test(last) && change(last)) || last];
}
