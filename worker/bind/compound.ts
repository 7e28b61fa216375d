/** Sources that combine several queries: set operations and recursion. */
import type * as wire from "../../schema/request.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { builtins } from "../builtins/table.ts";
import { overLimit, refusal, type Scope } from "./binder.ts";
import { bulkOf } from "./bulk.ts";
import { number, outputRef, predicate, wrap } from "./construct.ts";
import { hasWindow } from "./grouping.ts";
import { chosenType, countParameter } from "./parameters.ts";
import { bindQuery } from "./query.ts";
import { positionalRow } from "./rows.ts";
import { refuseNested } from "./selection.ts";
import { type BoundSource, boundSource } from "./source.ts";
import { deep } from "./traverse.ts";
import type { ColumnRef, Expr, Select } from "./tree.ts";
import { cast, comparable, convert, expectType, integer, widened } from "./types.ts";

type SetNode = Extract<wire.Source, { queries: unknown }>;
type RecursiveNode = Extract<wire.Source, { op: "recursive" }>;

function bindArm(node: wire.Query, scope: Scope, path: string, previous?: () => BoundSource): Select {
  const { select } = bindQuery(node, scope, path, previous);
  refuseNested(select.columns, path, "in a query that is combined with another");
  return select;
}

function checkWidth(select: Select, first: Select, path: string): void {
  if (select.columns.length !== first.columns.length) {
    throw refusal(
      "type_mismatch",
      `${path}.select`,
      `expected ${first.columns.length} columns, as in the first query, not ${select.columns.length}`,
    );
  }
}

/** SQL allows no ORDER BY or LIMIT on an arm itself. */
function plainArm({ binder }: Scope, select: Select): Select {
  return select.limit || select.offset ? wrap(binder.nextId(), select) : { ...select, orderBy: [] };
}

export function bindSetOperation(node: SetNode, id: number, scope: Scope, path: string): BoundSource {
  const { binder } = scope;
  const arms = node.queries.map((query, i) => bindArm(query, scope, `${path}.queries[${i}]`));
  const first = arms[0] as Select;
  for (const [i, arm] of arms.entries()) checkWidth(arm, first, `${path}.queries[${i}]`);

  const columns = first.columns.map((_, position) => {
    const given = arms.map((arm) => arm.columns[position] as Expr);
    const exprs = node.op === "unionAll" ? given : given.map((expr) => comparable(binder, expr, path));
    const type = chosenType(binder, exprs, `${path}.queries[${arms.length - 1}].select`);
    const bulks = exprs.map(bulkOf);
    const ref: ColumnRef = {
      ...outputRef(id, position, exprs[0] as Expr),
      type,
      nullable: exprs.some(({ nullable }) => nullable),
      bulk: {
        nodes: Math.max(...bulks.map(({ nodes }) => nodes)),
        growth: Math.max(...bulks.map(({ growth }) => growth)),
      },
    };
    return { ref, exprs: exprs.map((expr) => convert(expr, type, binder.dialect)) };
  });

  const selects = arms.map((arm, i) =>
    plainArm(scope, { ...arm, columns: columns.map(({ exprs }) => exprs[i] as Expr) }),
  );
  const refs = columns.map(({ ref }) => ref);
  return boundSource(
    binder,
    { op: node.op, selects },
    positionalRow(id, refs, () => (node.op === "unionAll" ? undefined : refs)),
  );
}

/** Both arms get a last column that counts the rounds, which is how the step is stopped at `maxDepth`. */
export function bindRecursive(node: RecursiveNode, id: number, scope: Scope, path: string): BoundSource {
  const { binder } = scope;
  const maxDepth = countParameter(binder, node.maxDepth.index, `${path}.maxDepth`);
  if (binder.observe((values) => (values[node.maxDepth.index] as number) > binder.limits.recursionDepth)) {
    throw overLimit(binder, "recursionDepth", `${path}.maxDepth`, "maxDepth is too high");
  }

  const base = bindArm(node.base, scope, `${path}.base`);
  const types = base.columns.map(({ type }) => widened(type));
  // Counted as more than half of what is allowed, so that a step may lengthen a text and never double it.
  const growth = Math.floor(binder.limits.textGrowth / 2) + 1;
  const refs = (source: number, grown: (position: number) => number): ColumnRef[] =>
    base.columns.map((column, position) => ({
      ...outputRef(source, position, column),
      type: types[position] as ValueType,
      nullable: true,
      bulk: { nodes: 1, growth: grown(position) },
    }));

  const previousId = binder.nextId();
  let uses = 0;
  const step = bindArm(node.step, scope, `${path}.step`, () => {
    uses++;
    const row = positionalRow(
      previousId,
      refs(previousId, () => growth),
      () => undefined,
    );
    return boundSource(binder, { op: "previous", of: id }, row);
  });
  checkWidth(step, base, `${path}.step`);
  if (uses !== 1) throw refusal("invalid_request", `${path}.step`, "the step must read the previous rows exactly once");
  if (
    !step.sources.some((source) => source.id === previousId) ||
    step.limit ||
    step.offset ||
    step.columns.some(hasWindow)
  ) {
    throw refusal("unsupported", `${path}.step`, "the step cannot be grouped, distinct or limited, or use a window");
  }

  const depth = outputRef(previousId, types.length, number(0));
  const deeper: Expr = { op: "call", builtin: builtins.add, args: [depth, number(1)], type: integer, nullable: false };
  const arm = (select: Select, rounds: Expr, at: string): Select => {
    const columns = select.columns.map((column, i) =>
      expectType(binder, column, types[i] as ValueType, `${at}.select`),
    );
    // Postgres wants the very same types in both arms, down to their lengths.
    const exact = (expr: Expr, i: number): Expr =>
      binder.dialect === "postgres" ? cast(expr, types[i] ?? integer) : expr;
    return plainArm(scope, { ...select, columns: [...columns, rounds].map(exact) });
  };
  const bounded = { ...step, where: [...step.where, predicate("lt", depth, maxDepth)] };
  // A step may move a text from any column to any other, or bring in one that is longer than all of them.
  const longest = (columns: readonly Expr[]): number => Math.max(...columns.map((column) => bulkOf(column).growth));
  const firstRound = deep({
    expr: (expr) => (expr.op === "column" && expr.source === previousId ? { ...expr, bulk: undefined } : expr),
  });
  const carried = longest([...base.columns, ...step.columns.map(firstRound.expr)]);
  const grown = (position: number): number => {
    const later = bulkOf(step.columns[position] as Expr).growth;
    return Math.max(carried, later > growth ? later : 1);
  };
  return boundSource(
    binder,
    { op: "recursive", base: arm(base, number(0), `${path}.base`), step: arm(bounded, deeper, `${path}.step`) },
    positionalRow(id, refs(id, grown), () => undefined),
  );
}
