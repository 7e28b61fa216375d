/** JSON, arrays and hstores. */
import type { ValueType } from "../../schema/value-type.ts";
import type { Arguments } from "../bind/arguments.ts";
import { boolean, float, json, text } from "../bind/types.ts";
import { type Definition, infix, type Render } from "./builtin.ts";

/** Keys are quoted, so `.` and `$` are plain characters. SQLite ends a key at any quote, hence the `\u` escapes. */
function pathStep(args: Arguments, position: number, key: unknown): string {
  if (typeof key === "string" && !key.includes("\0") && key.isWellFormed()) {
    return `."${key.replace(/["\\]|[^ -\uffff]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`)}"`;
  }
  if (!Number.isInteger(key) || Math.abs(key as number) > 1e9) {
    throw args.refuse("invalid_value", position, "a step of a JSON path is a key or a whole number");
  }
  const index = key as number;
  if (index >= 0) return `[${index}]`;
  return args.dialect === "sqlite" ? `[#${index}]` : `[last - ${-index - 1}]`;
}

/** The steps of the path become one value. On Postgres it ends in a filter that keeps only the wanted type. */
function extraction(
  result: ValueType,
  wanted: string | undefined,
  postgres: (found: string) => string,
  sqlite: Render,
): Definition {
  const type = (args: Arguments): ValueType => {
    args.as(0, json);
    const steps = args.exprs.slice(1).map((_, i) => args.value(i + 1));
    const onPostgres = args.dialect === "postgres";
    const [start, end] = onPostgres ? ["strict $", wanted ? ` ? (@.type() == "${wanted}")` : ""] : ["$", ""];
    args.exprs.splice(1, steps.length, {
      op: "parameter",
      type: onPostgres ? { kind: "other", native: "jsonpath" } : text,
      nullable: false,
      parts: steps,
      value: (inputs) => start + steps.map((step, i) => pathStep(args, i + 1, step.value(inputs))).join("") + end,
      path: steps[0]?.path ?? "",
    });
    return result;
  };
  return {
    arity: [1, 32],
    type,
    nullable: "always",
    // SQLite raises on a column that holds malformed JSON, and Postgres on a number beyond a float's range.
    safe: (_, dialect) => dialect === "postgres" && result !== float,
    postgres: ([document, path]) => postgres(`jsonb_path_query_first(${document}, ${path}, '{}', true)`),
    sqlite,
  };
}

const ofJsonType =
  (types: string): Render =>
  ([document, path]) =>
    `CASE WHEN json_type(${document}, ${path}) IN (${types}) THEN ${document} ->> ${path} END`;

export function containment(args: Arguments): ValueType {
  if (args.dialect !== "postgres") throw args.refuse("unsupported", 0, "only Postgres can search inside this type");
  args.common("equality");
  return boolean;
}

function arrayTest(operator: string): Definition {
  const type = (args: Arguments): ValueType => {
    containment(args);
    args.of(0, operator === "&&" ? ["array"] : ["json", "hstore", "array"]);
    return boolean;
  };
  return {
    arity: [2, 2],
    type,
    safe: (call) => call.args[0]?.type.element?.kind !== "other",
    postgres: infix(operator),
  };
}

function hstoreOperator(operator: string, result: ValueType): Definition {
  const type = (args: Arguments): ValueType => {
    if (args.at(0).type.kind !== "hstore") throw args.refuse("type_mismatch", 0, "expected an hstore");
    args.as(1, text);
    return result;
  };
  return { arity: [2, 2], type, nullable: "always", safe: true, postgres: infix(operator) };
}

export const documents = {
  jsonGet: extraction(json, undefined, (found) => found, infix("->")),
  jsonText: extraction(text, "string", (found) => `(${found} #>> '{}')`, ofJsonType("'text'")),
  jsonNumber: extraction(float, "number", (found) => `${found}::float8`, ofJsonType("'integer', 'real'")),
  jsonBoolean: extraction(boolean, "boolean", (found) => `${found}::boolean`, ofJsonType("'true', 'false'")),
  containedBy: arrayTest("<@"),
  overlaps: arrayTest("&&"),
  get: hstoreOperator("->", text),
  hasKey: hstoreOperator("?", boolean),
} satisfies Record<string, Definition>;
