import type * as wire from "../../schema/request.ts";
import type { ValueKind, ValueType } from "../../schema/value-type.ts";
import { countNode, type Row, refusal, type Scope } from "./binder.ts";
import { bulkOf, checkBulk } from "./bulk.ts";
import { bindCall } from "./call.ts";
import { conjuncts } from "./construct.ts";
import { chosenType, claimParameter, itemOf, valueParameter } from "./parameters.ts";
import { bindCount, bindExists, bindSingleColumn, limitedTo } from "./query.ts";
import { bindScalarFunction } from "./routines.ts";
import { movesKey, outputsOf } from "./steps.ts";
import type { Expr } from "./tree.ts";
import {
  boolean,
  cast,
  commonType,
  comparable,
  convert,
  describe,
  expectType,
  integer,
  isFlexible,
  momentKinds,
  numberKinds,
  retype,
  unknown,
  widened,
} from "./types.ts";

type Node<Op> = Extract<wire.Expression, { op: Op }>;

export function bindExpression(node: wire.Expression, scope: Scope, path: string): Expr {
  countNode(scope.binder, path);
  const expr = bindNode(node, scope, path);
  checkBulk(scope.binder, expr, path);
  return expr;
}

export function bindCondition(node: wire.Expression, scope: Scope, path: string): Expr {
  return expectType(scope.binder, bindExpression(node, scope, path), boolean, path);
}

/** The conditions of a `where` or an `on`, which may be absent. */
export function bindFilter(node: wire.Expression | undefined, scope: Scope, path: string): readonly Expr[] {
  return node ? conjuncts(bindCondition(node, scope, path)) : [];
}

function bindNode(node: wire.Expression, scope: Scope, path: string): Expr {
  const { binder } = scope;
  switch (node.op) {
    case "column":
      return rowOf(scope, node.source, path).column(node.name, path);
    case "present":
      return rowOf(scope, node.source, path).present();
    case "value":
      return valueParameter(binder, node.index, path);
    case "claim":
      if (!binder.trusted) throw refusal("invalid_request", path, "only a policy's rules may use a claim");
      return claimParameter(node.name, path);
    case "result":
      return bindResult(node, scope, path);
    case "call":
      return bindCall(node, scope, path);
    case "function":
      return bindScalarFunction(node, scope, path);
    case "case":
      return bindCase(node, scope, path);
    case "cast":
      return bindCast(node, scope, path);
    case "in":
      return bindIn(node, scope, path);
    case "inQuery":
      return bindInQuery(node, scope, path);
    case "exists":
      return { op: "exists", select: bindExists(node.query, scope, `${path}.query`), type: boolean, nullable: false };
    case "count":
      return { op: "scalar", select: bindCount(node.query, scope, `${path}.query`), type: integer, nullable: false };
    case "scalar": {
      const { select, column } = bindSingleColumn(node.query, scope, `${path}.query`);
      return { op: "scalar", select: limitedTo(select, 1), type: column.type, nullable: true };
    }
  }
}

function rowOf(scope: Scope, source: number, path: string): Row {
  const row = scope.rows.get(source);
  if (!row) throw refusal("invalid_request", path, `no source is numbered ${source} here`);
  return row;
}

function bindResult({ step, column }: Node<"result">, { binder }: Scope, path: string): Expr {
  const earlier = binder.steps[step];
  if (!earlier) throw refusal("invalid_request", path, `step ${step} does not come before this one`);
  if (earlier.take === "all")
    throw refusal("invalid_request", path, `step ${step} may give many rows; end it with one() or first()`);
  if (earlier.op === "raw" || (binder.dialect === "sqlite" && (earlier.op === "update" || earlier.op === "delete"))) {
    const what = earlier.op === "raw" ? "a procedure or a .sql file that writes" : "an update or a delete on SQLite";
    throw refusal(
      "unsupported",
      path,
      `a later step cannot use the result of ${what}; read the row in a step of its own`,
    );
  }
  if (
    binder.dialect === "sqlite" &&
    earlier.op === "insert" &&
    earlier.conflict &&
    movesKey(earlier.target, earlier.conflict)
  ) {
    throw refusal(
      "unsupported",
      path,
      "on SQLite, a later step cannot use the result of an upsert whose key is changed or generated",
    );
  }
  const output = outputsOf(earlier)[column];
  if (!output || output.op === "nested") {
    throw refusal("invalid_request", path, `step ${step} has no plain column ${column}`);
  }
  const bulk = { nodes: 1, growth: bulkOf(output).growth };
  return { op: "result", step, column, type: output.type, nullable: true, bulk };
}

function bindCase(node: Node<"case">, scope: Scope, path: string): Expr {
  const conditions = node.branches.map(({ when }, i) => bindCondition(when, scope, `${path}.branches[${i}].when`));
  const given = node.branches.map(({ result }, i) => bindExpression(result, scope, `${path}.branches[${i}].result`));
  if (node.otherwise) given.push(bindExpression(node.otherwise, scope, `${path}.otherwise`));
  const type = chosenType(scope.binder, given, path);
  // A choice between values stays as open as they are, so that it can still become an enum or a date.
  const open = given.every(isFlexible);
  const results = given.map((result) => (open ? retype(result, type) : convert(result, type, scope.binder.dialect)));
  return {
    op: "case",
    branches: conditions.map((when, i) => ({ when, result: results[i] as Expr })),
    otherwise: results[conditions.length],
    type,
    nullable: !node.otherwise || results.some(({ nullable }) => nullable),
  };
}

function castSources(to: wire.CastTarget): readonly ValueKind[] {
  if (to === "text") return [...numberKinds, ...momentKinds, "text", "boolean", "uuid", "enum", "time", "other"];
  if (momentKinds.includes(to)) return [...momentKinds, "text", "other"];
  return [...numberKinds, "text", "boolean", "other"];
}

function bindCast(node: Node<"cast">, scope: Scope, path: string): Expr {
  const value = bindExpression(node.value, scope, `${path}.value`);
  const from = value.type;
  const type: ValueType = widened(from.kind === node.to && !from.as ? from : { kind: node.to });
  if (
    value.op === "parameter" &&
    value.flexible &&
    (from === unknown || (from.kind === "text" && node.to !== "integer" && node.to !== "float"))
  ) {
    return convert(value, type, scope.binder.dialect);
  }
  if (!castSources(node.to).includes(from.kind))
    throw refusal("type_mismatch", path, `${describe(from)} cannot be cast to ${node.to}`);
  // SQLite gives NULL for text that is no date.
  return {
    ...cast(convert(value, from, scope.binder.dialect), type),
    nullable: value.nullable || momentKinds.includes(node.to),
  };
}

function bindIn(node: Node<"in">, scope: Scope, path: string): Expr {
  const { binder } = scope;
  const value = comparable(binder, bindExpression(node.value, scope, `${path}.value`), path);
  const list = bindExpression(node.list, scope, `${path}.list`);
  if (list.op === "parameter" && list.flexible) {
    const found = commonType([value, itemOf(binder, list)], `${path}.list`);
    if (found.kind === "array") throw refusal("unsupported", path, "an array cannot be looked for in a list; use eq");
    const element = found === unknown ? widened(found) : found;
    const typed = convert(list, { kind: "array", element }, binder.dialect);
    return { op: "in", value: convert(value, element, binder.dialect), list: typed, type: boolean, nullable: true };
  }
  const { element } = list.type;
  if (!element)
    throw refusal("type_mismatch", `${path}.list`, `expected a list or an array, not ${describe(list.type)}`);
  return { op: "in", value: expectType(binder, value, element, `${path}.value`), list, type: boolean, nullable: true };
}

function bindInQuery(node: Node<"inQuery">, scope: Scope, path: string): Expr {
  const { binder } = scope;
  const value = comparable(binder, bindExpression(node.value, scope, `${path}.value`), path);
  const { select, column } = bindSingleColumn(node.query, scope, `${path}.query`);
  const candidate = comparable(binder, column, `${path}.query`);
  const type = commonType([value, candidate], `${path}.query`);
  return {
    op: "inQuery",
    value: convert(value, type, binder.dialect),
    select: { ...select, columns: [convert(candidate, type, binder.dialect)] },
    type: boolean,
    nullable: true,
  };
}
