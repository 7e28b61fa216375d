/** Aggregates and window functions at run time: calls that take modifiers. */
import type { BuiltinName } from "../schema/builtins.ts";
import type { Ordering, Window } from "../schema/request.ts";
import type { Template } from "./scope.ts";
import { narrowed, Term, toOrderings, toTerm } from "./term.ts";
import type { WindowOptions } from "./types/aggregate.ts";

interface Parts {
  readonly name: BuiltinName;
  readonly args: readonly Term[];
  readonly distinct?: boolean;
  readonly filter?: Term;
  readonly orderBy?: readonly Template<Ordering>[];
  readonly over?: Template<Window>;
}

export function groupCall(name: BuiltinName, operands: readonly unknown[]): Term {
  return modifiable({ name, args: operands.map(toTerm) });
}

function modifiable(parts: Parts): Term {
  const { name, args, distinct, filter, orderBy, over } = parts;
  return Object.assign(new Term({ op: "call", name, args, distinct, filter, orderBy, over }), {
    distinct: () => modifiable({ ...parts, distinct: true }),
    filter: (condition: unknown) => modifiable({ ...parts, filter: narrowed(filter, condition) }),
    orderBy: (keys: unknown) => modifiable({ ...parts, orderBy: [...(orderBy ?? []), ...toOrderings(keys)] }),
    over: (window: WindowOptions = {}) => modifiable({ ...parts, over: toWindow(window) }),
  });
}

function toWindow({ partitionBy, orderBy, frame }: WindowOptions): Template<Window> {
  return {
    partitionBy: partitionBy && [partitionBy].flat().map(toTerm),
    orderBy: orderBy && toOrderings(orderBy),
    frame: frame && { unit: frame.unit, start: frame.start, end: frame.end },
  };
}
