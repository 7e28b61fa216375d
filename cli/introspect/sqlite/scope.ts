import type { FoundColumn, FoundTable } from "../found.ts";
import { is, levelsOf, type Node, nameOf, selectLists } from "../syntax.ts";
import { sameName } from "./probe.ts";

/** The names that a statement can refer to. Its levels are not told apart, so a name may have several meanings. */
export interface Scope {
  readonly tables: readonly FoundTable[];
  /** The columns, and the aliased expressions, that a name may stand for. */
  meanings(name: string, qualifier?: string): { columns: FoundColumn[]; expressions: (readonly Node[])[] };
}

export function scopeOf(statement: readonly Node[], known: readonly FoundTable[]): Scope {
  const levels = levelsOf(statement);
  const sources = levels.flatMap((nodes) => sourcesIn(nodes, known));
  const tables = [...new Set(sources.map(({ table }) => table))];
  const columnsOf = (from: readonly FoundTable[], name: string): FoundColumn[] =>
    from.flatMap(({ columns }) => columns.filter((column) => sameName(column.name, name)));
  const aliased = (from: typeof levels, name: string): (readonly Node[])[] =>
    from
      .flatMap(selectLists)
      .flat()
      .filter(({ alias }) => sameName(alias ?? "", name))
      .map((item) => item.expression);
  return {
    tables,
    meanings(name, qualifier = "") {
      const named = sources.filter(({ table, alias }) => sameName(alias, qualifier) || sameName(table.name, qualifier));
      if (qualifier && named.length > 0) {
        return {
          columns: columnsOf(
            named.map(({ table }) => table),
            name,
          ),
          expressions: [],
        };
      }
      const columns = columnsOf(tables, name);
      // The outermost aliases are seen only by clauses such as HAVING, and only where no column has the name.
      return { columns, expressions: aliased(levels.slice(columns.length > 0 ? 1 : 0), name) };
    },
  };
}

function sourcesIn(nodes: readonly Node[], known: readonly FoundTable[]): { table: FoundTable; alias: string }[] {
  let inFrom = false;
  return nodes.flatMap((node, i) => {
    if (is(node, "FROM SELECT WHERE GROUP ORDER SET RETURNING")) inFrom = is(node, "FROM");
    const before = nodes[is(nodes[i - 1], ".") && is(nodes[i - 2], "MAIN") ? i - 3 : i - 1];
    if (!is(before, "FROM JOIN INTO UPDATE") && !(inFrom && is(before, ",")) && !is(nodes[i - 3], "UPDATE")) return [];
    const table = known.find(({ name }) => sameName(name, nameOf(node) ?? ""));
    return table ? { table, alias: nameOf(nodes[is(nodes[i + 1], "AS") ? i + 2 : i + 1]) ?? "" } : [];
  });
}
