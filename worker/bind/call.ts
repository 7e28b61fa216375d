/** Calls of builtins, and the clauses that aggregates and window functions take. */
import type * as wire from "../../schema/request.ts";
import type { Builtin } from "../builtins/builtin.ts";
import { builtins } from "../builtins/table.ts";
import { Arguments } from "./arguments.ts";
import { refusal, type Scope } from "./binder.ts";
import { number, onlyIf } from "./construct.ts";
import { bindCondition, bindExpression } from "./expression.ts";
import { resolve } from "./names.ts";
import { sourcesIn } from "./traverse.ts";
import type { BoundWindow, Call, Expr, Ordering } from "./tree.ts";
import { comparable, numberKinds } from "./types.ts";

export function bindCall(node: wire.Call, scope: Scope, path: string): Call {
  const builtin = resolve<Builtin>(builtins, node.name, "there is no built-in function", path);
  const problem = misuse(node, builtin, scope);
  if (problem) throw refusal(problem[0], path, `${builtin.name} ${problem[1]}`);

  const inner: Scope = builtin.kind ? { ...scope, allows: node.over ? "aggregates" : undefined } : scope;
  const given = node.args.map((arg, i) => bindExpression(arg, inner, `${path}.args[${i}]`));
  const args = new Arguments(scope, given, node.unit, path);
  const type = builtin.type(args);
  if (node.filter) {
    // Every aggregate skips NULLs, so this is FILTER, which SQLite 3.45 ignores for min and max in a moving frame.
    args.exprs[0] = onlyIf(bindCondition(node.filter, inner, `${path}.filter`), args.exprs[0] ?? number(1));
  }
  const call: Call = {
    op: "call",
    builtin,
    args: args.exprs,
    type,
    nullable: isNullable(builtin, args.exprs),
    unit: node.unit,
    searched: args.searched,
    distinct: node.distinct || undefined,
    orderBy: node.orderBy && bindOrderings(node.orderBy, inner, `${path}.orderBy`),
    over: node.over && bindWindow(node.over, inner, `${path}.over`),
  };
  if (isAggregate(call)) {
    // SQL would make it an aggregate of the outer query, which is never what was meant.
    const used = [...sourcesIn(call)];
    if (used.length > 0 && !used.some((id) => scope.own.has(id))) {
      throw refusal("invalid_request", path, `${builtin.name} uses only columns of an outer query`);
    }
  }
  return call;
}

export function isAggregate(expr: Expr): boolean {
  return expr.op === "call" && expr.builtin.kind === "aggregate" && !expr.over;
}

function misuse(
  node: wire.Call,
  builtin: Builtin,
  scope: Scope,
): ["invalid_request" | "unsupported", string] | undefined {
  const { kind, arity } = builtin;
  const { dialect } = scope.binder;
  if (!builtin[dialect]) return ["unsupported", `is not available on ${dialect === "sqlite" ? "SQLite" : "Postgres"}`];
  if (node.args.length < arity[0] || node.args.length > arity[1]) {
    return [
      "invalid_request",
      `takes ${arity[0] === arity[1] ? arity[0] : arity.join(" to ")} arguments, not ${node.args.length}`,
    ];
  }
  if (node.unit && builtin !== builtins.dateTrunc && builtin !== builtins.dateAdd)
    return ["invalid_request", "takes no unit"];
  if (node.orderBy && builtin !== builtins.stringAgg) return ["invalid_request", "takes no orderBy"];
  if (kind !== "aggregate" && (node.distinct || node.filter)) return ["invalid_request", "is not an aggregate"];
  if (!kind) return node.over && ["invalid_request", "is not a window function"];
  if (node.distinct && node.args.length !== 1) return ["unsupported", "can be distinct only with one argument"];
  if (node.over) {
    if (node.distinct || node.orderBy) return ["unsupported", "cannot be distinct or ordered over a window"];
    return scope.allows === "windows"
      ? undefined
      : ["invalid_request", "over a window may stand only in select and orderBy, outside other aggregates"];
  }
  if (kind === "window") return ["invalid_request", "needs over()"];
  return scope.allows
    ? undefined
    : ["invalid_request", "may stand only in select, having and orderBy, outside other aggregates"];
}

function isNullable({ nullable }: Builtin, args: readonly Expr[]): boolean {
  if (nullable === "never" || nullable === "always") return nullable === "always";
  return nullable === "ifAll" ? args.every((arg) => arg.nullable) : args.some((arg) => arg.nullable);
}

export function bindOrderings(nodes: readonly wire.Ordering[], scope: Scope, path: string): Ordering[] {
  return nodes.map(({ by, descending = false, nulls }, i) => ({
    by: comparable(scope.binder, bindExpression(by, scope, `${path}[${i}].by`), `${path}[${i}].by`, true),
    descending,
    nullsFirst: nulls ? nulls === "first" : descending,
  }));
}

/** Expressions that rows are grouped by. */
export function bindKeys(nodes: readonly wire.Expression[], scope: Scope, path: string): Expr[] {
  return nodes.map((node, i) =>
    comparable(scope.binder, bindExpression(node, scope, `${path}[${i}]`), `${path}[${i}]`),
  );
}

function bindWindow({ partitionBy = [], orderBy = [], frame }: wire.Window, scope: Scope, path: string): BoundWindow {
  const order = bindOrderings(orderBy, scope, `${path}.orderBy`);
  if (frame) {
    const { unit, start, end } = frame;
    const refuse = (message: string): Error => refusal("invalid_request", `${path}.frame`, message);
    if (start !== null && end !== null && start > end) throw refuse("the frame starts after its end");
    if (unit === "groups" && order.length === 0) throw refuse("a frame of groups needs orderBy");
    const byNumber = order.length === 1 && order.every(({ by }) => numberKinds.includes(by.type.kind));
    if (unit === "range" && (start || end) && !byNumber)
      throw refuse("a range with an offset needs one numeric sort key");
  }
  return { partitionBy: bindKeys(partitionBy, scope, `${path}.partitionBy`), orderBy: order, frame };
}
