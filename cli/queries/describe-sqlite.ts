/** Prepares statements on an empty copy of the schema, which works alike for a file, a server and D1. */
import { messageOf } from "../cli-error.ts";
import type { Connection } from "../database/connection.ts";
import type { FoundTable } from "../introspect/found.ts";
import { outputType } from "../introspect/sqlite/expression-type.ts";
import { sameName } from "../introspect/sqlite/probe.ts";
import { scopeOf } from "../introspect/sqlite/scope.ts";
import { isUnknown } from "../introspect/sqlite/types.ts";
import { is, nameOf } from "../introspect/syntax.ts";
import { type Describer, piecesOf, type SqlFile } from "./sql-file.ts";
import { inferInputs } from "./sqlite-inputs.ts";

const schemaSql = `
SELECT sql FROM sqlite_master WHERE sql IS NOT NULL AND name NOT GLOB 'sqlite_*'
ORDER BY type = 'trigger', type = 'index', sql NOT LIKE 'CREATE VIRTUAL%'`;

const marker = "?1";

export async function sqliteDescriber(connection: Connection, tables: readonly FoundTable[]): Promise<Describer> {
  const { default: Database } = await import("libsql");
  const definitions = await connection.query<{ sql: string }>(schemaSql);
  const copy = new Database(":memory:");
  for (const { sql } of definitions) {
    try {
      copy.prepare(sql).run([]);
    } catch {
      // A virtual table has made its shadow tables already. Any other gap shows when a statement needs the object.
    }
  }

  function columnsOf(file: SqlFile): { name: string; table: string | null; column: string | null }[] {
    const sql = piecesOf(file, () => marker).map(({ piece }) => piece);
    try {
      return copy.prepare(sql.join("")).columns();
    } catch (error) {
      throw file.error(messageOf(error), placeOf(messageOf(error), file));
    }
  }

  return {
    async describe(file, given) {
      const columns = columnsOf(file);
      const scope = scopeOf(file.nodes, tables);
      // For a compound, SQLite names the origin in one arm only.
      const compound = file.tokens.some((token) => is(token, "UNION INTERSECT EXCEPT"));
      const outputs = columns.map(({ name, table, column }, index) => {
        if (name.includes(marker))
          throw file.error(`column ${index + 1} holds a parameter, so it needs a name. Add AS`);
        const origin = tables.find((each) => each.name === table)?.columns.find((each) => each.name === column);
        const type =
          (!compound && origin?.type) || outputType(file.nodes, { name, index, count: columns.length }, scope);
        // The origin is seen through a view, whose own outer joins are not.
        const direct =
          scope.tables.every(({ kind }) => kind !== "view") && scope.tables.some((each) => each.name === table);
        return {
          name,
          type: type && !isUnknown(type) ? type : undefined,
          fromNotNull: direct && !!origin && !origin.nullable,
        };
      });
      return { inputs: new Map([...inferInputs(file.nodes, scope), ...given]), outputs, volatile: false };
    },
    close: () => void copy.close(),
  };
}

/** SQLite gives no position, but most of its messages quote the word at fault. */
function placeOf(message: string, { tokens }: SqlFile): number | undefined {
  if (message.includes("incomplete input")) return tokens.at(-1)?.start;
  const [, near, name] = /near "(.*)": syntax error|(?:: | named |function )([^:]+?)(?:\(\))?$/.exec(message) ?? [];
  const parts = near === undefined ? (name?.replace(/^main\./, "").split(".") ?? []) : [near];
  const matches = (i: number): boolean =>
    parts.every((part, n) => sameName(nameOf(tokens[i + 2 * n]) ?? tokens[i + 2 * n]?.text ?? "", part));
  const places = tokens.filter((_, i) => matches(i) && !is(tokens[i - 1], ". AS"));
  return parts.length > 0 ? places[0]?.start : undefined;
}
