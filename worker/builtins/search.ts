/** Full-text search. A row matches if it has all the words; nothing in them is syntax. */
import type { ValueType } from "../../schema/value-type.ts";
import type { Arguments } from "../bind/arguments.ts";
import type { Call } from "../bind/tree.ts";
import { boolean, float, integer, text } from "../bind/types.ts";
import { quote } from "../sql/quote.ts";
import type { Definition } from "./builtin.ts";

const longestSearch = 1000;

const isVector = (type: ValueType | undefined): boolean =>
  type?.kind === "other" && /\btsvector\b/.test(type.native ?? "");

function searching(result: ValueType) {
  return (args: Arguments): ValueType => {
    args.as(1, text);
    const words = args.value(1);
    const value: typeof words.value = (inputs) => {
      const given = words.value(inputs) ?? "";
      if (typeof given !== "string") return given;
      if (given.length > longestSearch)
        throw args.refuse("limit_exceeded", 1, `a search may have ${longestSearch} characters`);
      if (args.dialect === "postgres") return given;
      const terms = given.split(/\s+/).filter((word) => /[\p{L}\p{N}]/u.test(word));
      return (terms.length > 0 ? terms : [""]).map(quote).join(" ");
    };
    args.exprs[1] = { ...words, value };
    if (args.dialect === "sqlite") bindFts5(args, result === float);
    else if (!isVector(args.at(0).type)) args.as(0, text);
    return result;
  };
}

/** FTS5 is searched as a table, so the row's id joins the arguments. */
function bindFts5(args: Arguments, ranked: boolean): void {
  const column = args.at(0);
  const row = column.op === "column" ? [...args.scope.rows.values()].find(({ id }) => id === column.source) : undefined;
  if (column.op !== "column" || row?.table?.kind !== "fts5") {
    throw args.refuse("unsupported", 0, "on SQLite, only a column of an FTS5 table can be searched");
  }
  if (ranked && (row.table.filtered || row.table.narrowed || row.table.masked?.length)) {
    throw args.refuse(
      "unsupported",
      0,
      "FTS5 ranks by statistics of the whole table, which would tell of what the policy hides",
    );
  }
  args.searched = { table: row.table.name, column: column.name };
  args.exprs.push({
    op: "column",
    source: column.source,
    name: "rowid",
    type: integer,
    nullable: true,
    path: column.path,
  });
}

const vector = (sql: string, call: Call): string => (isVector(call.args[0]?.type) ? sql : `to_tsvector(${sql})`);

function matching({ searched }: Call, words: string): string {
  return `FROM ${quote(searched?.table ?? "")} AS _querygate_search WHERE _querygate_search.${quote(searched?.column ?? "")} MATCH ${words}`;
}

export const search = {
  matches: {
    arity: [2, 2],
    type: searching(boolean),
    nullable: "never",
    safe: (call) => isVector(call.args[0]?.type),
    postgres: ([a, words], call) => `(${vector(a, call)} @@ plainto_tsquery(${words}) AND ${a} IS NOT NULL)`,
    // The column is tested too, since it is NULL where a mask hides it.
    sqlite: ([a, words, rowid], call) => `(${rowid} IN (SELECT rowid ${matching(call, words)}) AND ${a} IS NOT NULL)`,
  },
  searchRank: {
    arity: [2, 2],
    type: searching(float),
    nullable: "never",
    postgres: ([a, words], call) => `coalesce(ts_rank(${vector(a, call)}, plainto_tsquery(${words})), 0)::float8`,
    sqlite: ([, words, rowid], call) =>
      `coalesce((SELECT -rank ${matching(call, words)} AND _querygate_search.rowid = ${rowid}), 0.0)`,
  },
} satisfies Record<string, Definition>;
