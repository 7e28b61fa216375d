import type { DialectName } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";
import type { Arguments } from "../bind/arguments.ts";
import type { Call } from "../bind/tree.ts";

/** Everything about one operator or function. */
export interface Definition {
  readonly kind?: "aggregate" | "window";
  /** The least and the most arguments. */
  readonly arity: readonly [number, number];
  /** Gives each argument its type, and returns the result's. */
  readonly type: (args: Arguments) => ValueType;
  /** When the result may be NULL. By default, where any argument may. */
  readonly nullable?: "never" | "always" | "ifAll";
  /** Where no argument can make it raise. Anything else is kept away from rows that the caller cannot see. */
  readonly safe?: DialectName | true | ((call: Call, dialect: DialectName) => boolean);
  /** It compares its arguments, by their collation. */
  readonly collates?: boolean;
  /** How long its text can be, from the same for its arguments. By default, as the longest of them. */
  readonly growth?: (args: readonly number[]) => number;
  /** A dialect without one lacks the function. The SQL must be safe to use as an operand. */
  readonly postgres?: Render;
  readonly sqlite?: Render;
}

export interface Builtin extends Definition {
  readonly name: string;
}

/** `apply` writes an aggregate or window call, with the DISTINCT, ORDER BY and OVER that the request gave. */
export type Render = (args: Sql, call: Call, apply: (name: string, ...args: string[]) => string) => string;

/** The arguments as SQL. Arity is checked before, so the first few can be taken without asking. */
export type Sql = readonly [string, string, string, ...string[]];

export function both(render: Render): Pick<Definition, "postgres" | "sqlite"> {
  return { postgres: render, sqlite: render };
}

export function named(name: string): Render {
  return (args) => `${name}(${args.join(", ")})`;
}

export function infix(operator: string): Render {
  return (args) => `(${args.join(` ${operator} `)})`;
}
