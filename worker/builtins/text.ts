import type { ValueType } from "../../schema/value-type.ts";
import type { Arguments } from "../bind/arguments.ts";
import { charactersPerUnit } from "../bind/bulk.ts";
import { boolean, integer, text } from "../bind/types.ts";
import { both, type Definition, infix, named, type Render } from "./builtin.ts";
import { containment } from "./documents.ts";

const longestPattern = 1000;

const allText =
  (result: ValueType) =>
  (args: Arguments): ValueType => {
    args.allAs(text);
    return result;
  };

function mapping(postgres: string, sqlite = postgres): Definition {
  return { arity: [1, 1], type: allText(text), safe: true, postgres: named(postgres), sqlite: named(sqlite) };
}

/** SQLite's LIKE ignores case and its GLOB does not, so `like` becomes a GLOB there. */
function toGlob(pattern: string): string {
  return pattern.replace(/\\(.)|[%_*?[]/gs, (token, escaped: string | undefined) => {
    if (token === "%" || token === "_") return token === "%" ? "*" : "?";
    const literal = escaped ?? token;
    return "*?[".includes(literal) ? `[${literal}]` : literal;
  });
}

/** A pattern raises only while a row is being matched, so one that could is refused here. */
function pattern(postgres: string, sqlite: Render, forSqlite = (given: string): string => given): Definition {
  const type = (args: Arguments): ValueType => {
    args.allAs(text);
    const given = args.value(1);
    const value: typeof given.value = (inputs) => {
      const each = given.value(inputs);
      if (typeof each !== "string") return each;
      if (each.length > longestPattern)
        throw args.refuse("limit_exceeded", 1, `a pattern may have ${longestPattern} characters`);
      if (each.replace(/\\./gs, "").endsWith("\\"))
        throw args.refuse("invalid_value", 1, "the pattern ends in an escaping backslash");
      return args.dialect === "sqlite" ? forSqlite(each) : each;
    };
    args.exprs[1] = { ...given, value, pattern: true };
    return boolean;
  };
  return { arity: [2, 2], type, safe: true, postgres: infix(postgres), sqlite };
}

/** As a LIKE rather than a search, so that Postgres can use a pattern or trigram index. */
function literally(before: string, after: string): Render {
  return ([whole, part]) =>
    `(${whole} LIKE (${before}replace(replace(replace(${part}, '!', '!!'), '%', '!%'), '_', '!_')${after}) ESCAPE '!')`;
}

/** Records on a value how much it adds to a text. */
function weigh(args: Arguments, position: number, weight: (length: number) => number): void {
  const growth = args.observe(position, (value) => Math.max(1, weight(typeof value === "string" ? value.length : 0)));
  args.exprs[position] = { ...args.value(position), growth };
}

const clamped = (count: string, least: number): string =>
  `int8smaller(int8larger(${count}, ${least}), 1000000000)::int4`;

export const texts = {
  like: pattern("LIKE", infix("GLOB"), toGlob),
  ilike: pattern("ILIKE", ([a, b]) => `(${a} LIKE ${b} ESCAPE '\\')`),
  startsWith: {
    arity: [2, 2],
    type: allText(boolean),
    safe: true,
    postgres: literally("", " || '%'"),
    sqlite: ([a, b]) => `(instr(${a}, ${b}) = 1)`,
  },
  endsWith: {
    arity: [2, 2],
    type: allText(boolean),
    safe: true,
    postgres: literally("'%' || ", ""),
    sqlite: ([a, b]) => `(substr(${a}, length(${a}) - length(${b}) + 1) = ${b} COLLATE BINARY)`,
  },
  contains: {
    arity: [2, 2],
    type: (args) =>
      ["array", "json", "hstore"].includes(args.at(0).type.kind) ? containment(args) : allText(boolean)(args),
    safe: (call) => call.args[0]?.type.element?.kind !== "other",
    postgres: (args, call, apply) =>
      (call.args[0]?.type.kind === "text" ? literally("'%' || ", " || '%'") : infix("@>"))(args, call, apply),
    sqlite: ([a, b]) => `(instr(${a}, ${b}) > 0)`,
  },
  lower: mapping("lower"),
  upper: mapping("upper"),
  trim: mapping("btrim", "trim"),
  trimStart: mapping("ltrim"),
  trimEnd: mapping("rtrim"),
  length: {
    arity: [1, 1],
    type: (args) => {
      if (args.at(0).type.kind !== "array" && args.at(0).type.kind !== "bytes") args.as(0, text);
      return integer;
    },
    safe: true,
    postgres: ([a], call) => `${call.args[0]?.type.kind === "array" ? "cardinality" : "length"}(${a})`,
    sqlite: named("length"),
  },
  substring: {
    arity: [2, 3],
    type: (args) => {
      args.as(1, integer);
      args.as(2, integer);
      return args.as(0, text);
    },
    safe: true,
    // The dialects read a start before 1 and a negative length differently, so neither reaches them.
    postgres: ([a, start, length]) => `substr(${a}, ${clamped(start, 1)}${length ? `, ${clamped(length, 0)}` : ""})`,
    sqlite: ([a, start, length]) =>
      `substr(${a}, min(max(${start}, 1), 1e9)${length ? `, min(max(${length}, 0), 1e9)` : ""})`,
  },
  position: { arity: [2, 2], type: allText(integer), safe: true, postgres: named("strpos"), sqlite: named("instr") },
  replace: {
    arity: [3, 3],
    type: (args) => {
      args.allAs(text);
      const replaced = args.observe(1, (value) => (typeof value === "string" ? value.length : 0));
      weigh(args, 2, (length) => Math.ceil(length / Math.max(1, replaced)));
      return text;
    },
    growth: ([whole = 1, , replacement = 1]) => whole * replacement,
    ...both(named("replace")),
  },
  concat: {
    arity: [1, 32],
    type: (args) => {
      args.allAs(text);
      args.exprs.forEach((expr, position) => {
        if (expr.op === "parameter" && expr.index !== undefined)
          weigh(args, position, (n) => Math.ceil(n / charactersPerUnit));
      });
      return text;
    },
    growth: (args) => args.reduce((sum, growth) => sum + growth, 0),
    ...both(infix("||")),
  },
} satisfies Record<string, Definition>;
