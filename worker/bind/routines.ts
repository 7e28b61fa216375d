/** Calls of the catalog's functions, procedures and `.sql` files. */
import type { Parameter as Declared, Routine } from "../../schema/catalog.ts";
import type * as wire from "../../schema/request.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { Misfit } from "../values/misfit.ts";
import { toDatabase } from "../values/to-database.ts";
import { type Binder, refusal, type Scope } from "./binder.ts";
import { nullOf, selectOf } from "./construct.ts";
import { bindExpression } from "./expression.ts";
import { resolve, unknownName } from "./names.ts";
import { claimParameter, itemOf } from "./parameters.ts";
import type { Expr, Invocation, NamedInvocation } from "./tree.ts";
import { cast, convert, expectType, goesInto, isFlexible, isWhole, text } from "./types.ts";

type FunctionNode = Extract<wire.Source, { op: "function" }>;
type NamedNode = Extract<wire.Source, { op: "named" }>;
type Given = ReadonlyMap<string, { readonly expr: Expr; readonly path: string }>;

export function bindScalarFunction(node: FunctionNode, scope: Scope, path: string): Expr {
  const call = bindRoutine(node, scope, path, ["scalar"]);
  refuseWriting(call.name, call.routine, path);
  return scalarCall(call);
}

export function scalarCall(call: Invocation): Expr {
  return { op: "function", ...call, type: call.routine.returns ?? text, nullable: true };
}

export function refuseWriting(name: string, { writes }: { readonly writes?: boolean }, path: string): void {
  if (writes) throw refusal("invalid_request", path, `${name} may write, so it can only be run as a step of its own`);
}

export function bindRoutine(
  node: FunctionNode,
  scope: Scope,
  path: string,
  kinds: readonly Routine["kind"][],
): Invocation {
  const { binder } = scope;
  const overloads = resolve(binder.catalog.functions, node.name, "there is no function", path).filter(({ kind }) =>
    kinds.includes(kind),
  );
  if (overloads.length === 0)
    throw refusal("invalid_request", path, `${node.name} is not a ${kinds.join(" or ")} function`);
  const given = bindGiven(node, scope, path);
  const scores = overloads.map((routine) => (overloads.length > 1 ? fitness(binder, routine.parameters, given) : 0));
  const best = Math.max(...scores);
  if (best < 0) throw refusal("type_mismatch", path, `no overload of ${node.name} takes these arguments`);
  const routine = overloads[scores.indexOf(best)] as Routine;
  const args = matchArguments(binder, node.name, routine.parameters, given, path);
  const passed = (arg: Expr, type: ValueType): Expr => {
    if (binder.dialect !== "postgres" || arg.op === "parameter") return arg;
    // The exact type, since Postgres picks the overload by it.
    const exact = cast(arg, type);
    // A subquery keeps Postgres from inlining the function, and so from evaluating this on a row that it hides.
    return routine.kind === "table" ? { op: "scalar", select: selectOf([], [exact]), type, nullable: true } : exact;
  };
  return {
    name: node.name,
    routine,
    args: routine.parameters.map(({ key, type, out }) => {
      const arg = out ? nullOf(type) : args.get(key);
      return arg && passed(arg, type);
    }),
  };
}

export function bindNamed(node: NamedNode, scope: Scope, path: string): NamedInvocation {
  const { binder } = scope;
  const query = resolve(binder.catalog.queries, node.name, "there is no named query", path);
  const given = matchArguments(binder, node.name, query.parameters, bindGiven(node, scope, path), path);
  // An argument is written into the file's SQL, where no fence can keep it from raising on a row that the file hides.
  const isInert = (arg: Expr): boolean =>
    arg.op === "cast"
      ? (arg.type.kind === "text" || isWhole(arg.value.type)) && isInert(arg.value)
      : arg.op === "parameter" || arg.op === "result";
  if (!node.args.every(([, { op }]) => op === "value" || op === "result") || ![...given.values()].every(isInert)) {
    throw refusal(
      "unsupported",
      `${path}.args`,
      `${node.name} takes only values, and results of earlier steps that have its parameters' types`,
    );
  }
  const args = query.sql.map((part) => {
    if (typeof part === "string") return undefined;
    if ("claim" in part) return convert(claimParameter(part.claim, path), part.type, binder.dialect);
    const { type = text } = query.parameters.find(({ key }) => key === part.parameter) ?? {};
    return given.get(part.parameter) ?? cast(nullOf(type), type);
  });
  return { name: node.name, query, args };
}

function bindGiven(node: FunctionNode | NamedNode, scope: Scope, path: string): Given {
  const given = new Map(
    node.args.map(([key, arg], i) => {
      const at = `${path}.args[${i}][1]`;
      return [key, { expr: bindExpression(arg, scope, at), path: at }];
    }),
  );
  if (given.size < node.args.length) throw refusal("invalid_request", `${path}.args`, "an argument is given twice");
  return given;
}

function matchArguments(
  binder: Binder,
  name: string,
  parameters: readonly Declared[],
  given: Given,
  path: string,
): Map<string, Expr> {
  const inputs = parameters.filter(({ out }) => !out);
  const args = new Map<string, Expr>();
  for (const [key, { expr, path: at }] of given) {
    const declared = inputs.find((parameter) => parameter.key === key);
    if (!declared)
      throw unknownName(
        inputs.map((parameter) => parameter.key),
        key,
        `${name} has no parameter`,
        at,
      );
    if (declared.type.kind === "array" && expr.op === "parameter" && !expr.nullable) itemOf(binder, expr);
    args.set(
      key,
      isFlexible(expr)
        ? convert(expr, declared.type, binder.dialect, true)
        : expectType(binder, expr, declared.type, at),
    );
  }
  const missing = inputs.find(({ key, optional }) => !optional && !args.has(key));
  if (missing) throw refusal("invalid_request", `${path}.args`, `${name} needs the argument "${missing.key}"`);
  return args;
}

/** How many arguments are of exactly their parameter's kind, or -1 if the overload cannot take them. */
function fitness(binder: Binder, parameters: readonly Declared[], given: Given): number {
  if (parameters.some(({ key, optional, out }) => !optional && !out && !given.has(key))) return -1;
  let exact = 0;
  for (const [key, { expr }] of given) {
    const type = parameters.find((parameter) => parameter.key === key && !parameter.out)?.type;
    if (!type || !goesInto(expr, type) || !valueFits(binder, expr, type)) return -1;
    if (expr.type.kind === type.kind) exact++;
  }
  return exact;
}

function valueFits(binder: Binder, expr: Expr, type: ValueType): boolean {
  const index = expr.op === "parameter" ? expr.index : undefined;
  if (index === undefined) return true;
  return binder.observe((values) => {
    try {
      toDatabase(type, binder.dialect)(values[index]);
      return true;
    } catch (error) {
      if (error instanceof Misfit) return false;
      throw error;
    }
  });
}
