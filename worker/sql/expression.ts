import { GatewayError } from "../../schema/errors.ts";
import type { BoundWindow, Call, Expr, Invocation, NamedInvocation, Ordering } from "../bind/tree.ts";
import type { Render, Sql } from "../builtins/builtin.ts";
import { connect } from "../builtins/logic.ts";
import { nestedSql } from "./output.ts";
import { qualified, quote } from "./quote.ts";
import { subquerySql } from "./select.ts";
import type { StatementWriter } from "./statement.ts";

/** SQL that is safe to use as an operand. */
export function exprSql(expr: Expr, writer: StatementWriter): string {
  return writer.expression(() => write(expr, writer));
}

function write(expr: Expr, writer: StatementWriter): string {
  const { dialect } = writer;
  const sql = (part: Expr): string => exprSql(part, writer);
  switch (expr.op) {
    case "column":
      return `${writer.alias(expr.source)}.${quote(expr.name)}`;
    case "parameter":
      return writer.parameter(expr);
    case "sql":
      return expr.sql;
    case "default":
      // Postgres would give a CASE the default's own type, and the other rows' values with it.
      return dialect.name === "postgres" ? dialect.typed(`(${expr.sql})`, expr.type) : `(${expr.sql})`;
    case "collate":
      return `(${sql(expr.value)} COLLATE ${quote(expr.collation)})`;
    case "result":
      return dialect.kept(expr.step, expr.column, expr.type);
    case "call":
      return callSql(expr, writer);
    case "case": {
      const branches = expr.branches.map(({ when, result }) => `WHEN ${sql(when)} THEN ${sql(uncollated(result))}`);
      return `CASE ${branches.join(" ")}${expr.otherwise ? ` ELSE ${sql(uncollated(expr.otherwise))}` : ""} END`;
    }
    case "cast":
      return dialect.cast(sql(expr.value), expr.value.type, expr.type);
    case "in":
      return dialect.isIn(sql(expr.value), sql(expr.list), expr.list.type.element ?? expr.value.type);
    case "inQuery":
      return `(${sql(expr.value)} IN (${subquerySql(expr.select, writer)}))`;
    case "scalar":
      return `(${subquerySql(expr.select, writer)})`;
    case "exists":
      return `(EXISTS (${subquerySql(expr.select, writer)}))`;
    case "nested":
      return nestedSql(expr, writer);
    case "function":
      return invocationSql(expr, writer);
    case "require":
      return writer.require(sql(expr.condition), expr.reason);
  }
}

export function conditionsSql(conditions: readonly Expr[], writer: StatementWriter): string {
  return connect(
    "AND",
    conditions.map((condition) => exprSql(condition, writer)),
  );
}

export function whereSql(conditions: readonly Expr[], writer: StatementWriter): string {
  return conditions.length > 0 ? ` WHERE ${conditionsSql(conditions, writer)}` : "";
}

/** `keys` replaces the expressions, where the order goes by output position. */
export function orderSql(orderings: readonly Ordering[], writer: StatementWriter, keys?: readonly string[]): string {
  const terms = orderings.map(({ by, descending, nullsFirst }, i) => {
    // Left out where it cannot matter, since any but the database's own placement keeps it from using an index.
    const nulls = by.nullable ? ` NULLS ${nullsFirst ? "FIRST" : "LAST"}` : "";
    return `${keys?.[i] ?? exprSql(by, writer)}${descending ? " DESC" : ""}${nulls}`;
  });
  return terms.length > 0 ? ` ORDER BY ${terms.join(", ")}` : "";
}

/** A column's collation ends at the first function that takes it, where an explicit COLLATE would spread upward. */
function uncollated(expr: Expr): Expr {
  if (expr.op === "cast") return { ...expr, value: uncollated(expr.value) };
  return expr.op === "collate" ? uncollated(expr.value) : expr;
}

function callSql(call: Call, writer: StatementWriter): string {
  const render = call.builtin[writer.dialect.name] as Render;
  const args = call.args.map((arg) => exprSql(call.builtin.collates ? arg : uncollated(arg), writer));
  return render(args as unknown as Sql, call, (name, ...operands) => {
    const inside = `${call.distinct ? "DISTINCT " : ""}${operands.join(", ")}${orderSql(call.orderBy ?? [], writer)}`;
    return `(${name}(${inside})${call.over ? ` OVER (${windowSql(call.over, writer)})` : ""})`;
  });
}

function windowSql({ partitionBy, orderBy, frame }: BoundWindow, writer: StatementWriter): string {
  const bound = (offset: number | null, unbounded: string): string => {
    if (offset === null) return `UNBOUNDED ${unbounded}`;
    return offset === 0 ? "CURRENT ROW" : `${Math.abs(offset)} ${offset < 0 ? "PRECEDING" : "FOLLOWING"}`;
  };
  const partition =
    partitionBy.length > 0 ? `PARTITION BY ${partitionBy.map((key) => exprSql(key, writer)).join(", ")}` : "";
  const extent = frame
    ? ` ${frame.unit.toUpperCase()} BETWEEN ${bound(frame.start, "PRECEDING")} AND ${bound(frame.end, "FOLLOWING")}`
    : "";
  return `${partition}${orderSql(orderBy, writer)}${extent}`.trimStart();
}

export function invocationSql({ name, routine, args }: Invocation, writer: StatementWriter): string {
  if (routine.template !== undefined) {
    const filled = routine.template.replace(/\{(\d+)}/g, (_, position: string) => {
      const arg = args[Number(position)];
      return arg ? exprSql(arg, writer) : "NULL";
    });
    return `(${filled})`;
  }
  const firstOmitted = args.indexOf(undefined);
  const passed = routine.parameters.flatMap((parameter, position) => {
    const arg = args[position];
    if (!arg) return [];
    const byName = firstOmitted >= 0 && position > firstOmitted;
    if (byName && (parameter.name === undefined || writer.dialect.name === "sqlite")) {
      throw new GatewayError(
        "invalid_request",
        `${name} takes "${parameter.key}" only with all the arguments before it`,
        { step: writer.step },
      );
    }
    return `${parameter.variadic ? "VARIADIC " : ""}${byName ? `${quote(parameter.name ?? "")} => ` : ""}${exprSql(arg, writer)}`;
  });
  return `${qualified(routine)}(${passed.join(", ")})`;
}

/** Ends in a line break, since the file may end in a comment. */
export function namedSql({ query, args }: NamedInvocation, writer: StatementWriter): string {
  const parts = query.sql.map((part, position) => {
    const arg = args[position];
    if (typeof part === "string" || !arg) return part;
    const sql = exprSql(arg, writer);
    return part.list ? writer.dialect.items(sql, arg.type.element ?? arg.type) : `(${sql})`;
  });
  return `${parts.join("")}\n`;
}
