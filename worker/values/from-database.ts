/**
 * A cell from the database, turned into its form on the wire. One decoder serves a type at every depth: it takes the
 * cell as a driver gives it, and as it comes out of JSON that the database built.
 */
import type { DialectName } from "../../schema/catalog.ts";
import type { Shape } from "../../schema/response.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { padDecimal, plainDecimal } from "./decimal.ts";
import { hexToBase64 } from "./hex.ts";
import { Misfit } from "./misfit.ts";
import { isoText, momentOfNumber, parseMoment, parseTime, spellingOf } from "./moment.ts";
import { type ArrayItem, parseArray, parseHstore } from "./postgres-literals.ts";

/** Never given null. Throws a `Misfit` for what the type cannot stand for. */
export type FromDatabase = (cell: unknown) => unknown;

const isoTimestamp = /^\d{4}-\d\d-\d\dT[\d:.]+$/;

export function shapeOf(type: ValueType): Shape {
  if (type.kind === "array") return { list: shapeOf(type.element ?? { kind: "text" }) };
  return type.as ?? (type.kind === "row" ? "other" : type.kind);
}

export function fromDatabase(type: ValueType, dialect: DialectName): FromDatabase {
  const postgres = dialect === "postgres";
  switch (type.kind) {
    case "boolean":
      return boolean;
    case "integer":
      return integer;
    case "float":
      return float;
    case "bigint":
      return bigint;
    case "decimal":
      return (cell) => decimal(cell, type.scale, postgres);
    case "text":
    case "uuid":
    case "enum":
    case "row":
    case "other":
      return text;
    case "json":
      return postgres ? text : checkedJson;
    case "bytes":
      return (cell) => hexToBase64(text(cell).replace("\\x", ""));
    case "time":
      return postgres ? text : (cell) => parseTime(text(cell)) ?? text(cell);
    case "date":
    case "timestamp":
    case "timestamptz":
      return postgres ? (cell) => postgresMoment(text(cell), type) : (cell) => sqliteMoment(cell, type);
    case "hstore":
      return (cell) => parseHstore(text(cell));
    case "array": {
      const decode = fromDatabase(type.element ?? { kind: "text" }, dialect);
      const item = (each: ArrayItem): unknown =>
        each === null ? null : Array.isArray(each) ? each.map(item) : decode(each);
      return (cell) => parseArray(text(cell)).map(item);
    }
  }
}

function text(cell: unknown): string {
  if (typeof cell === "string") return cell;
  if (typeof cell === "number") return `${cell}`;
  throw unfit("holds something that is not text");
}

function boolean(cell: unknown): boolean {
  if (cell === "t" || cell === "f") return cell === "t";
  if (typeof cell !== "string") return Boolean(cell);
  if (/^(true|false|[01])$/i.test(cell)) return /^[t1]/i.test(cell);
  throw unfit("holds text that is not a boolean");
}

/** SQLite lets a numeric column hold any text, and we return what is there. */
function numberOrText(cell: unknown): number | string {
  if (typeof cell === "number") return cell;
  const given = text(cell);
  const value = Number(given);
  return Number.isNaN(value) || (value === 0 && given.trim() === "") ? given : value;
}

function integer(cell: unknown): unknown {
  const value = numberOrText(cell);
  if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw unfit("is beyond 2^53, where a number would be rounded; read it as a bigint");
  }
  return value === 0 ? 0 : value;
}

function float(cell: unknown): unknown {
  const value = numberOrText(cell);
  if (Object.is(value, -0)) return "-0";
  return Number.isFinite(value) ? value : `${value}`;
}

function bigint(cell: unknown): string {
  const digits = typeof cell === "number" && !Number.isSafeInteger(cell) ? "" : text(cell);
  if (!/^-?\d+$/.test(digits)) throw unfit("is not a whole number that fits in 64 bits");
  return digits;
}

function decimal(cell: unknown, scale: number | undefined, postgres: boolean): string {
  const given = text(cell);
  const plain = postgres && !/[NI]/.test(given) ? given : plainDecimal(given);
  if (plain === undefined) return given;
  return scale === undefined ? plain : padDecimal(plain, scale);
}

function checkedJson(cell: unknown): string {
  const given = text(cell);
  try {
    JSON.parse(given);
  } catch {
    throw unfit("holds text that is not JSON");
  }
  return given;
}

/** Our own SQL gives ISO text in UTC, quoted at the top level. Arrays and procedures give the session's offset. */
function postgresMoment(cell: string, { kind }: ValueType): string {
  const given = cell.startsWith('"') ? cell.slice(1, -1) : cell;
  if (kind === "date") return given;
  if (isoTimestamp.test(given)) return kind === "timestamptz" ? `${given}Z` : given;
  const [, digits, rest, era] = /^(\d{4,})(-.+?)( BC)?$/.exec(given) ?? [];
  // The calendar repeats every 400 years, so any year can stand in for one that `Date` reads.
  const year = era ? 1 - Number(digits) : Number(digits);
  const shift = 2000 - Math.floor(year / 400) * 400;
  const moment = parseMoment(`${year + shift}${rest}`);
  if (!moment) return given;
  const inUtc = Number(moment.date.slice(0, 4)) - shift;
  const date = `${inUtc > 0 ? inUtc : 1 - inUtc}`.padStart(4, "0") + moment.date.slice(4);
  return inUtc > 0 ? isoText({ ...moment, date }, kind) : `${isoText({ ...moment, date }, "timestamp")} BC`;
}

function sqliteMoment(cell: unknown, type: ValueType): string {
  const moment = typeof cell === "number" ? momentOfNumber(cell, spellingOf(type)) : parseMoment(text(cell));
  return moment ? isoText(moment, type.kind) : text(cell);
}

function unfit(problem: string): Misfit {
  return new Misfit("out_of_range", problem);
}
