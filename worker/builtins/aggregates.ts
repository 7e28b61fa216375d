/** Aggregates and window functions. */
import type { ValueType } from "../../schema/value-type.ts";
import type { Arguments } from "../bind/arguments.ts";
import { boolean, describe, float, integer, text } from "../bind/types.ts";
import { both, type Definition, type Render } from "./builtin.ts";
import { denoised, numeric } from "./numbers.ts";

const longestSeparator = 100;

const applied =
  (name: string): Render =>
  (args, _, apply) =>
    apply(name, ...args);

function aggregate(definition: Omit<Definition, "arity"> & Partial<Definition>): Definition {
  return { kind: "aggregate", arity: [1, 1], nullable: "always", ...definition };
}

function extreme(name: string): Definition {
  const type = (args: Arguments): ValueType => {
    const found = args.common("order");
    if (["boolean", "uuid", "bytes"].includes(found.kind))
      throw args.refuse("type_mismatch", 0, `${describe(found)} has no ${name}`);
    return found;
  };
  return aggregate({ type, collates: true, safe: (call) => call.type.kind !== "other", ...both(applied(name)) });
}

function quantifier(postgres: string, sqlite: string): Definition {
  return aggregate({
    type: (args) => args.allAs(boolean),
    safe: true,
    postgres: applied(postgres),
    sqlite: applied(sqlite),
  });
}

function ranking(name: string, type: ValueType): Definition {
  return { kind: "window", arity: [0, 0], type: () => type, nullable: "never", safe: true, ...both(applied(name)) };
}

/** Takes a count as its last argument, which Postgres wants narrow. */
function counted(name: string, arity: Definition["arity"], least: number, type: Definition["type"]): Definition {
  const position = arity[1] - 1;
  return {
    kind: "window",
    arity,
    type: (args) => {
      if (position < args.exprs.length) args.whole(position, least, 1e9);
      return type(args);
    },
    nullable: "always",
    safe: true,
    postgres: (args, _, apply) => apply(name, ...args.map((arg, i) => (i === position ? `${arg}::int4` : arg))),
    sqlite: applied(name),
  };
}

const ofFirst = (args: Arguments): ValueType => args.as(0, args.at(0).type);

function edge(name: string): Definition {
  return { kind: "window", arity: [1, 1], type: ofFirst, nullable: "always", safe: true, ...both(applied(name)) };
}

export const aggregates = {
  count: aggregate({
    arity: [0, 1],
    collates: true,
    type: (args) => {
      if (args.exprs.length > 0) args.common("equality");
      return integer;
    },
    nullable: "never",
    safe: true,
    ...both(([a = "*"], _, apply) => apply("count", a)),
  }),
  sum: aggregate({
    type: numeric,
    postgres: ([a], call, apply) => `${apply("sum", a)}${call.type.kind === "integer" ? "::int8" : ""}`,
    sqlite: ([a], call, apply) => denoised(apply("sum", a), call),
  }),
  avg: aggregate({
    type: (args) => (["decimal", "bigint"].includes(numeric(args).kind) ? { kind: "decimal" } : args.as(0, float)),
    safe: "sqlite",
    postgres: ([a], call, apply) => (call.type.kind === "decimal" ? `trim_scale(${apply("avg", a)})` : apply("avg", a)),
    sqlite: applied("avg"),
  }),
  min: extreme("min"),
  max: extreme("max"),
  every: quantifier("bool_and", "min"),
  some: quantifier("bool_or", "max"),
  stringAgg: aggregate({
    arity: [2, 2],
    type: (args) => {
      args.observe(1, (separator) => {
        if (typeof separator === "string" && separator.length <= longestSeparator) return true;
        throw args.refuse("invalid_value", 1, `the separator is text of at most ${longestSeparator} characters`);
      });
      return args.allAs(text);
    },
    // Its length follows the number of rows, so few of these may be fed into one another.
    growth: ([each = 1]) => each * 16,
    postgres: applied("string_agg"),
    sqlite: applied("group_concat"),
  }),
  rowNumber: ranking("row_number", integer),
  rank: ranking("rank", integer),
  denseRank: ranking("dense_rank", integer),
  percentRank: ranking("percent_rank", float),
  cumeDist: ranking("cume_dist", float),
  ntile: { ...counted("ntile", [1, 1], 1, () => integer), nullable: "never" },
  lag: counted("lag", [1, 2], 0, ofFirst),
  lead: counted("lead", [1, 2], 0, ofFirst),
  nthValue: counted("nth_value", [2, 2], 1, ofFirst),
  firstValue: edge("first_value"),
  lastValue: edge("last_value"),
} satisfies Record<string, Definition>;
