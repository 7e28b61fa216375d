/** How values leave the database: as cells where a row is flat, and as JSON where rows are nested or packed. */
import type { Expr, Nested } from "../bind/tree.ts";
import { builtins } from "../builtins/table.ts";
import type { Dialect } from "./dialect.ts";
import { exprSql } from "./expression.ts";
import { selectSql } from "./select.ts";
import type { StatementWriter } from "./statement.ts";

/** `sql` stands for the column, where it has been computed already. */
export function outputSql(
  column: Expr,
  writer: StatementWriter,
  inJson: boolean,
  sql = exprSql(column, writer),
): string {
  if (column.op === "nested") return inJson ? writer.dialect.embedded(sql) : sql;
  const [only] = column.op === "scalar" ? column.select.columns : [];
  // A count is exact as it is, and making sure of that would run its subquery twice.
  if (only?.op === "call" && only.builtin === builtins.count) return sql;
  return writer.dialect.output(sql, column.type, inJson);
}

export function jsonRowSql(columns: readonly Expr[], writer: StatementWriter, computed?: readonly string[]): string {
  return jsonArray(
    columns.map((column, position) => outputSql(column, writer, true, computed?.[position])),
    writer.dialect,
  );
}

/** A function takes only so many arguments, so a wide row is an array of arrays, `jsonRowDepth` levels deeper. */
function jsonArray(items: readonly string[], dialect: Dialect): string {
  const size = dialect.mostArguments;
  if (items.length <= size) return `${dialect.jsonArray}(${items.join(", ")})`;
  const chunks = Array.from({ length: Math.ceil(items.length / size) }, (_, i) =>
    items.slice(i * size, (i + 1) * size),
  );
  return jsonArray(
    chunks.map((chunk) => jsonArray(chunk, dialect)),
    dialect,
  );
}

export function jsonRowDepth(width: number, { mostArguments }: Pick<Dialect, "mostArguments">): number {
  return width <= mostArguments ? 0 : 1 + jsonRowDepth(Math.ceil(width / mostArguments), { mostArguments });
}

/** The inner select always has a limit, which makes both databases hand its rows to the aggregate in their order. */
export function nestedSql({ select, many }: Nested, writer: StatementWriter): string {
  const sql = writer.subquery(() => {
    const rows = selectSql(select, writer, [jsonRowSql(select.columns, writer)]);
    return many ? `SELECT ${writer.dialect.jsonList("nested.c0")} FROM (${rows}) AS nested` : rows;
  });
  return `(${sql})`;
}
