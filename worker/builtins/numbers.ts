import type { ValueType } from "../../schema/value-type.ts";
import type { Arguments } from "../bind/arguments.ts";
import type { Call } from "../bind/tree.ts";
import { describe, float, isWhole, numberKinds, widened } from "../bind/types.ts";
import { rounded } from "../sql/sqlite.ts";
import { type Definition, named, type Render } from "./builtin.ts";

/** SQLite computes decimals in floats. Rounding to the scale that the result must have drops their noise. */
export function denoised(sql: string, { type }: Call): string {
  return type.kind === "decimal" && type.scale ? `round(${sql}, ${type.scale})` : sql;
}

/** `scale` gives a decimal result's digits after the point from those of its operands, or undefined for any number. */
function operands(scale: (a: number, b: number) => number | undefined) {
  return (args: Arguments): ValueType => {
    const type = args.common("arithmetic");
    if (!numberKinds.includes(type.kind))
      throw args.refuse("type_mismatch", 0, `expected a number, not ${describe(type)}`);
    if (type.kind !== "decimal") return type;
    const [a, b] = args.exprs.map((expr) => {
      const own = expr.op === "cast" && isWhole(expr.value.type) ? expr.value.type : expr.type;
      return isWhole(own) ? 0 : own.scale;
    });
    return { kind: "decimal", scale: a === undefined || b === undefined ? undefined : scale(a, b) };
  };
}

/** Whole numbers are 64 bits wide in both dialects, whatever the column's width. */
const wide = (sql: string, call: Call): string => (isWhole(call.type) ? `${sql}::int8` : sql);

function arithmetic(operator: string, scale: (a: number, b: number) => number): Definition {
  return {
    arity: [2, 2],
    type: operands(scale),
    safe: "sqlite",
    postgres: ([a, b], call) => `(${wide(a, call)} ${operator} ${wide(b, call)})`,
    sqlite: ([a, b], call) => denoised(`(${a} ${operator} ${b})`, call),
  };
}

export const numeric = (args: Arguments): ValueType => args.as(0, widened(args.of(0, numberKinds)));

/** libSQL is built without the math functions. From 2^52 on, every float is whole. */
function toWhole(name: "floor" | "ceil"): Definition {
  const sqlite: Render = ([a]) => {
    const whole = `CAST(${a} AS INTEGER)`;
    const step = name === "floor" ? `- (${a} < ${whole})` : `+ (${a} > ${whole})`;
    return `CASE WHEN ${a} BETWEEN -4.6e15 AND 4.6e15 THEN ${whole} ${step} ELSE ${a} END`;
  };
  return {
    arity: [1, 1],
    type: (args) => withScale(numeric(args), 0),
    safe: true,
    postgres: ([a], call) => (isWhole(call.type) ? a : `${name}(${a})`),
    sqlite,
  };
}

const withScale = (type: ValueType, scale: number): ValueType =>
  type.kind === "decimal" ? { kind: "decimal", scale } : type;

export const numbers = {
  add: arithmetic("+", Math.max),
  sub: arithmetic("-", Math.max),
  mul: arithmetic("*", (a, b) => a + b),
  div: {
    arity: [2, 2],
    type: operands(() => undefined),
    nullable: "always",
    safe: "sqlite",
    postgres: ([a, b], call) =>
      `${call.type.kind === "decimal" ? "trim_scale" : ""}(${wide(a, call)} / nullif(${wide(b, call)}, 0))`,
    sqlite: ([a, b], call) => `(${isWhole(call.type) ? a : `CAST(${a} AS REAL)`} / ${b})`,
  },
  mod: {
    arity: [2, 2],
    type: (args) => {
      const type = args.common("arithmetic");
      if (!isWhole(type)) throw args.refuse("type_mismatch", 0, `mod takes whole numbers, not ${describe(type)}`);
      return type;
    },
    nullable: "always",
    safe: "sqlite",
    postgres: ([a, b]) => `(${a}::int8 % nullif(${b}::int8, 0))`,
    sqlite: ([a, b]) => `(${a} % ${b})`,
  },
  neg: {
    arity: [1, 1],
    type: numeric,
    safe: "sqlite",
    postgres: ([a], call) => `(- ${wide(a, call)})`,
    sqlite: ([a]) => `(- ${a})`,
  },
  abs: { arity: [1, 1], type: numeric, sqlite: named("abs"), postgres: ([a], call) => `abs(${wide(a, call)})` },
  round: {
    arity: [1, 2],
    type: (args) => withScale(numeric(args), args.exprs.length > 1 ? args.whole(1, 0, 15) : 0),
    safe: "sqlite",
    // Through numeric, since Postgres rounds a float's halves to even.
    postgres: ([a, digits = "0"], { type }) =>
      `round(${a}::numeric, ${digits}::int4)${type.kind === "float" ? "::float8" : isWhole(type) ? "::int8" : ""}`,
    sqlite: ([a, digits = "0"]) => rounded(a, digits),
  },
  floor: toWhole("floor"),
  ceil: toWhole("ceil"),
  sqrt: {
    arity: [1, 1],
    type: (args) => args.allAs(float),
    nullable: "always",
    postgres: ([a]) => `CASE WHEN ${a} >= 0 THEN sqrt(abs(${a})) END`,
  },
  power: {
    arity: [2, 2],
    type: (args) => args.allAs(float),
    nullable: "always",
    // The base is made NULL rather than the call skipped, since Postgres evaluates constants even in a branch not taken.
    postgres: ([a, b]) =>
      `power(CASE WHEN ${a} > 0 OR (${a} = 0 AND ${b} >= 0) OR (${a} < 0 AND ${b} = trunc(${b})) THEN ${a} END, ${b})`,
  },
} satisfies Record<string, Definition>;
