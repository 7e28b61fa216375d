/** Aggregates and window functions at run time: calls that take modifiers. */
import type { BuiltinName } from "../schema/builtins.ts";
import type { Call, Window } from "../schema/request.ts";
import type { Render } from "./scope.ts";
import { call, narrowed, renderAll, Term, toOrderings, toTerm } from "./term.ts";
import type { WindowOptions } from "./types/aggregate.ts";

interface Modifiers {
  readonly distinct?: boolean;
  readonly filter?: Term;
  readonly orderBy?: ReturnType<typeof toOrderings>;
  readonly over?: Render<Window>;
}

export function groupCall(name: BuiltinName, operands: readonly unknown[]): Term {
  return modified(call(name, operands), {});
}

function modified(plain: Term, modifiers: Modifiers): Term {
  const { distinct, filter, orderBy, over } = modifiers;
  const add = (more: Modifiers): Term => modified(plain, { ...modifiers, ...more });
  const term = new Term((scope) => ({
    ...(plain.render(scope) as Call),
    distinct,
    filter: filter?.render(scope),
    orderBy: orderBy?.map((render) => render(scope)),
    over: over?.(scope),
  }));
  return Object.assign(term, {
    distinct: () => add({ distinct: true }),
    filter: (condition: unknown) => add({ filter: narrowed(filter, condition) }),
    orderBy: (keys: unknown) => add({ orderBy: [...(orderBy ?? []), ...toOrderings(keys)] }),
    over: (window: WindowOptions = {}) => add({ over: toWindow(window) }),
  });
}

function toWindow(window: WindowOptions): Render<Window> {
  const partitionBy = window.partitionBy && [window.partitionBy].flat().map(toTerm);
  const orderBy = window.orderBy && toOrderings(window.orderBy);
  const frame = window.frame && { unit: window.frame.unit, start: window.frame.start, end: window.frame.end };
  return (scope) => ({
    partitionBy: partitionBy && renderAll(scope, partitionBy),
    orderBy: orderBy?.map((render) => render(scope)),
    frame,
  });
}
