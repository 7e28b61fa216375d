/** Comparisons, boolean logic, and choices between values. */
import type { ValueType } from "../../schema/value-type.ts";
import type { Arguments } from "../bind/arguments.ts";
import type { Call } from "../bind/tree.ts";
import { boolean, json, unknown } from "../bind/types.ts";
import { both, type Definition, infix, named, type Render } from "./builtin.ts";

/** An operator of a type that we do not know may raise, as comparing vectors of two lengths does. */
export function isPlain(type: ValueType): boolean {
  return type.kind !== "other" && (!type.element || isPlain(type.element));
}

const plainOperands = (call: Call): boolean => call.args.every(({ type }) => isPlain(type));

const compared =
  (purpose: "equality" | "order") =>
  (args: Arguments): ValueType => {
    args.compare(purpose);
    return boolean;
  };

function comparison(operator: string, purpose: "equality" | "order"): Definition {
  return { arity: [2, 2], type: compared(purpose), safe: plainOperands, collates: true, ...both(infix(operator)) };
}

function nullTest(test: string): Definition {
  const type = (args: Arguments): ValueType => {
    // A claim may be of any sort, and JSON takes them all.
    if (args.at(0).type === unknown) args.as(0, json);
    return boolean;
  };
  return { arity: [1, 1], type, nullable: "never", safe: true, ...both(([a]) => `(${a} ${test})`) };
}

/** Joins conditions as a balanced tree, since SQLite counts each link of a chain against its depth limit. */
export function connect(operator: "AND" | "OR", conditions: readonly string[]): string {
  if (conditions.length === 0) return operator === "AND" ? "1 = 1" : "1 = 0";
  if (conditions.length <= 4) return conditions.join(` ${operator} `);
  const middle = conditions.length >> 1;
  return `(${connect(operator, conditions.slice(0, middle))}) ${operator} (${connect(operator, conditions.slice(middle))})`;
}

function connective(operator: "AND" | "OR"): Definition {
  const render: Render = (args) => `(${connect(operator, args)})`;
  return { arity: [0, Infinity], type: (args) => args.allAs(boolean), safe: true, ...both(render) };
}

function extreme(postgres: string, sqlite: string): Definition {
  return {
    arity: [2, 8],
    type: (args) => args.common("extreme"),
    nullable: "ifAll",
    safe: plainOperands,
    collates: true,
    postgres: named(postgres),
    // SQLite's gives NULL if any argument is NULL, so each falls back on the others.
    sqlite: (args) =>
      `${sqlite}(${args.map((arg, i) => `coalesce(${[arg, ...args.toSpliced(i, 1)].join(", ")})`).join(", ")})`,
  };
}

export const logic = {
  eq: comparison("=", "equality"),
  ne: comparison("<>", "equality"),
  lt: comparison("<", "order"),
  lte: comparison("<=", "order"),
  gt: comparison(">", "order"),
  gte: comparison(">=", "order"),
  isDistinctFrom: { ...comparison("IS DISTINCT FROM", "equality"), nullable: "never" },
  between: {
    arity: [3, 3],
    type: compared("order"),
    safe: plainOperands,
    collates: true,
    ...both(([a, low, high]) => `(${a} BETWEEN ${low} AND ${high})`),
  },
  isNull: nullTest("IS NULL"),
  isNotNull: nullTest("IS NOT NULL"),
  and: connective("AND"),
  or: connective("OR"),
  not: { arity: [1, 1], type: (args) => args.allAs(boolean), safe: true, ...both(([a]) => `(NOT ${a})`) },
  coalesce: {
    arity: [2, 32],
    type: (args) => args.common("choice"),
    nullable: "ifAll",
    safe: true,
    ...both(named("coalesce")),
  },
  nullIf: {
    arity: [2, 2],
    type: (args) => args.common("equality"),
    nullable: "always",
    safe: plainOperands,
    collates: true,
    ...both(named("nullif")),
  },
  least: extreme("least", "min"),
  greatest: extreme("greatest", "max"),
} satisfies Record<string, Definition>;
