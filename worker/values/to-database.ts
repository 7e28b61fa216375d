/** A value from the wire, checked against its type and turned into a parameter. */
import { type DialectName, lookup } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";
import type { SqlValue } from "../drivers/driver.ts";
import { fitsInt64, padDecimal, plainDecimal, scaleOf } from "./decimal.ts";
import { base64ToHex } from "./hex.ts";
import { invalid, Misfit } from "./misfit.ts";
import { isMidnight, isoText, parseMoment, parseTime, spell, spellingOf } from "./moment.ts";
import { arrayLiteral, element, hstoreLiteral, rowLiteral } from "./postgres-literals.ts";
import { isRecord, sortOf, tagOf, untag } from "./tagged.ts";

export type ToDatabase = (value: unknown) => SqlValue;

const uuidPattern = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const specialNumber = /^(NaN|-?Infinity)$/;
/** What Postgres can hold beyond years 1 to 9999, as we return it. */
const distantMoment = /^(-?infinity|\d{5,7}-\d\d-\d\d(T[\d:.]{8,15}Z?)?|\d{4}-\d\d-\d\d(T[\d:.]{8,15})? BC)$/;
const mostDecimalDigits = 1000;

/**
 * The result throws a `Misfit`. With `storing`, the value is to be kept in a column of this type, so what the column
 * would round is refused; a value that is only compared may have any precision.
 */
export function toDatabase(type: ValueType, dialect: DialectName, storing = false): ToDatabase {
  const convert = converter(type, dialect, storing);
  return (value) => (value === null ? null : convert(value));
}

function converter(type: ValueType, dialect: DialectName, storing: boolean): ToDatabase {
  const postgres = dialect === "postgres";
  switch (type.kind) {
    case "boolean":
      return (value) => {
        if (typeof value !== "boolean") throw mismatch("a boolean", value);
        return postgres ? `${value}` : Number(value);
      };
    case "integer":
      return (value) => (Number.isSafeInteger(value) && !postgres ? (value as number) : wholeDigits(value));
    case "bigint":
      return (value) => wholeDigits(typeof value === "string" ? { $bigint: value } : value);
    case "float":
      return (value) => float(value, postgres);
    case "decimal":
      return (value) => decimal(value, type, postgres, storing);
    case "text":
      return text;
    case "other":
      return type.as === "json" ? jsonText : text;
    case "json":
      return jsonText;
    case "uuid":
      return (value) => {
        if (!uuidPattern.test(text(value))) throw invalid("expected a UUID");
        return value as string;
      };
    case "enum":
      return (value) => {
        if (!type.values?.includes(text(value))) throw invalid(`expected one of ${JSON.stringify(type.values)}`);
        return value as string;
      };
    case "bytes":
      return (value) => (postgres ? "\\x" : "") + hex(value);
    case "time":
      return (value) => parseTime(text(value)) ?? fail(invalid("expected a time of day, such as 13:05:00"));
    case "date":
    case "timestamp":
    case "timestamptz":
      return (value) => moment(text(value), type, postgres, storing);
    case "hstore":
      return (value) =>
        hstoreLiteral(
          Object.entries(record(value)).map(([key, item]) => [text(key), item === null ? null : text(item)]),
        );
    case "array":
      return list(type.element ?? { kind: "text" }, dialect, storing);
    case "row":
      return row(type, dialect);
  }
}

function text(value: unknown): string {
  if (typeof value !== "string") throw mismatch("text", value);
  if (value.includes("\0")) throw invalid("text cannot hold a NUL character; store it as bytes");
  if (!value.isWellFormed()) throw invalid("the text holds half of a surrogate pair, which UTF-8 cannot store");
  return value;
}

function wholeDigits(value: unknown): string {
  if (Number.isSafeInteger(value)) return `${value}`;
  if (typeof value === "number") {
    throw invalid(Number.isInteger(value) ? "the number is beyond 2^53; pass a bigint" : "expected a whole number");
  }
  const digits = untag(value, "$bigint");
  if (typeof digits !== "string") throw mismatch("a whole number", value);
  if (!fitsInt64(digits)) throw invalid("expected a whole number that fits in 64 bits");
  return digits;
}

function float(value: unknown, postgres: boolean): SqlValue {
  if (typeof value === "number" && Number.isFinite(value)) return postgres ? `${value}` : value;
  if (tagOf(value) === "$bigint") return wholeDigits(value);
  const special = untag(value, "$float");
  if (special === "-0") return "-0.0";
  if (typeof special !== "string" || !specialNumber.test(special)) throw mismatch("a number", value);
  if (postgres) return special;
  if (special === "NaN") throw invalid("SQLite cannot hold NaN");
  return special.replace("Infinity", "9e999");
}

/** The text of a decimal on the wire, in any of the forms that one may take. */
export function decimalText(value: unknown): string | undefined {
  const given = typeof value === "object" ? (untag(value, "$bigint") ?? untag(value, "$float")) : value;
  return typeof given === "string" || typeof given === "number" ? `${given}` : undefined;
}

function decimal(value: unknown, type: ValueType, postgres: boolean, storing: boolean): SqlValue {
  const given = decimalText(value) ?? fail(mismatch("a decimal", value));
  if (postgres && specialNumber.test(given)) return given;
  if (given.length > mostDecimalDigits) throw invalid(`a decimal may have at most ${mostDecimalDigits} digits`);
  const plain = plainDecimal(given) ?? fail(invalid('expected a decimal, such as "12.50"'));
  const shortest = padDecimal(plain, 0);
  if (storing && type.scale !== undefined && scaleOf(shortest) > Math.max(type.scale, 0)) {
    throw invalid(`the column keeps ${type.scale} digits after the point, and would round this value`);
  }
  // As it was given, since an exponent written out is far longer.
  if (postgres) return given;
  if (type.stored === "text" && plain.length > given.length + 40)
    throw invalid("write the decimal without an exponent");
  if (type.stored === "text") return type.scale === undefined ? plain : padDecimal(plain, type.scale);
  if (fitsInt64(shortest)) return shortest;
  const nearest = Number(shortest);
  if (!Number.isFinite(nearest) || (storing && plainDecimal(`${nearest}`) !== shortest)) {
    throw invalid("SQLite would round this decimal to a float; a column of TEXT affinity keeps every digit");
  }
  return nearest;
}

function hex(value: unknown): string {
  const base64 = untag(value, "$bytes");
  if (typeof base64 !== "string") throw mismatch("bytes", value);
  try {
    return base64ToHex(base64);
  } catch {
    throw invalid("expected bytes in base64");
  }
}

function moment(given: string, type: ValueType, postgres: boolean, storing: boolean): SqlValue {
  if (postgres && distantMoment.test(given)) return given.replace(/(T[\d:.]+) BC/, "$1Z BC");
  const parsed = parseMoment(given);
  if (!parsed || (postgres && parsed.date.startsWith("0000"))) {
    throw invalid(
      `expected an ISO date${type.kind === "date" ? ", such as 2024-02-29" : " and time, such as 2024-02-29T13:05:00"}`,
    );
  }
  if (type.kind === "date" && !isMidnight(parsed)) throw invalid("expected a date without a time of day");
  if (postgres) return isoText(parsed, type.kind);
  const spelled = spell(parsed, spellingOf(type), storing);
  // As text, so that a driver that binds every number as a float still stores an integer.
  return Number.isInteger(spelled) ? `${spelled}` : spelled;
}

function jsonText(value: unknown): string {
  const tag = tagOf(value);
  if (tag === "$json") return JSON.stringify(untag(value, "$json"));
  if (untag(value, "$float") === "-0") return "0";
  if (tag !== undefined) throw invalid(`JSON cannot hold ${sortOf(value)}`);
  if (Array.isArray(value)) return `[${value.map(jsonText).join(",")}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  const fields = Object.entries(value).map(([key, field]) => `${JSON.stringify(key)}:${jsonText(field)}`);
  return `{${fields.join(",")}}`;
}

/** SQLite has no arrays: there a list is JSON, for `json_each`. */
function list(type: ValueType, dialect: DialectName, storing: boolean): ToDatabase {
  const item = toDatabase(type, dialect, storing);
  const mayNest = type.kind !== "json" && type.as !== "json";
  const literal = (items: unknown[]): string =>
    `{${items.map((each) => (mayNest && Array.isArray(each) ? literal(each) : element(item(each)))).join(",")}}`;
  return (value) => {
    if (!Array.isArray(value)) throw mismatch("a list", value);
    if (dialect === "sqlite") return JSON.stringify(value.map(item));
    return storing ? literal(value) : arrayLiteral(value.map(item));
  };
}

function row({ fields = [] }: ValueType, dialect: DialectName): ToDatabase {
  const converters = new Map(fields.map(([name, type]) => [name, toDatabase(type, dialect, true)]));
  return (value) => {
    const given = record(value);
    const stray = Object.keys(given).find((name) => !converters.has(name));
    if (stray !== undefined) throw invalid(`the row has no field ${JSON.stringify(stray.slice(0, 64))}`);
    return rowLiteral(Array.from(converters, ([name, convert]) => convert(lookup(given, name) ?? null)));
  };
}

function record(value: unknown): Record<string, unknown> {
  const plain = tagOf(value) === undefined ? value : untag(value, "$json");
  if (!isRecord(plain)) throw mismatch("an object", value);
  return plain;
}

function mismatch(expected: string, value: unknown): Misfit {
  return new Misfit("type_mismatch", `expected ${expected}, not ${sortOf(value)}`);
}

function fail(misfit: Misfit): never {
  throw misfit;
}
