/** A cell as someone wrote it, turned into a value of the wire format, which the gateway's codecs take from there. */
import type { DialectName } from "../../../schema/catalog.ts";
import type { ValueType } from "../../../schema/value-type.ts";
import { padDecimal, plainDecimal } from "../../../worker/values/decimal.ts";
import { hexToBase64 } from "../../../worker/values/hex.ts";
import { invalid } from "../../../worker/values/misfit.ts";
import { parseMoment } from "../../../worker/values/moment.ts";
import { hexBytes } from "../formats.ts";
import { jsonCell, partsOf } from "../input/json-lines.ts";
import type { Cell } from "../input/source.ts";
import {
  type Convention,
  dateConvention,
  decimalConvention,
  type Evidence,
  isJsonLiteral,
  proven,
} from "./conventions.ts";
import { type DateNumbering, type DateOrder, readDate, readDateNumber, readTime } from "./dates.ts";
import { type DecimalMark, readNumber } from "./numbers.ts";

export interface SpellingOptions {
  readonly decimal?: DecimalMark | undefined;
  readonly dateOrder?: DateOrder | undefined;
  readonly dateNumbers?: DateNumbering | undefined;
  readonly firstYear?: number | undefined;
  readonly base64?: boolean | undefined;
}

export interface ReadContext extends SpellingOptions {
  readonly dialect: DialectName;
  readonly usesPoint: boolean;
  readonly inZone: ((wallClock: string) => string) | undefined;
  /** Undefined until the file has been surveyed. */
  readonly evidence: Evidence | undefined;
}

const truths = /^(t|true|y|yes|on|1|wahr|ja|vrai|oui|verdadero|verdadeiro|s[ií]|sim|vero|waar)$/i;
const falsehoods = /^(f|false|n|no|off|0|falsch|nein|faux|non|falso|não|onwaar|nee)$/i;

/** Throws a `Misfit`, or `NeedsEvidence`. */
export function readCell(type: ValueType, cell: Cell, context: ReadContext): unknown {
  const text = cell.text.trim();
  switch (type.kind) {
    case "boolean":
      if (truths.test(text) || falsehoods.test(text)) return truths.test(text);
      throw invalid("expected true or false, yes or no, 1 or 0");
    case "integer":
    case "bigint":
      return { $bigint: /^-?[1-9]\d*$/.test(text) ? text : wholeDigits(number(cell, context, false)) };
    case "float":
      return float(number(cell, context, context.usesPoint));
    case "decimal":
      return number(cell, context, context.usesPoint);
    case "date":
    case "timestamp":
    case "timestamptz":
      return moment(type, cell, context);
    case "time":
      return readTime(text) ?? text;
    case "uuid":
      return text.replace(/^\{?(\w{8})-?(\w{4})-?(\w{4})-?(\w{4})-?(\w{12})\}?$/, "$1-$2-$3-$4-$5");
    case "enum": {
      const loose = type.values?.filter((label) => label.toLowerCase() === text.toLowerCase());
      return loose?.length === 1 && !type.values?.includes(cell.text) ? loose[0] : cell.text;
    }
    case "bytes":
      if (context.base64) return { $bytes: text.replaceAll("-", "+").replaceAll("_", "/") };
      if (hexBytes.test(text.replace(/^0x/i, "\\x"))) return { $bytes: hexToBase64(text.slice(2)) };
      throw invalid("expected bytes in hex, such as \\x00ff. If they are in base64, pass --base64");
    case "array":
      return list(elementOf(type), text, context);
    case "hstore":
      return { $json: parseJson(text) };
    case "json":
      parseJson(cell.json ?? cell.text);
      return cell.json ?? cell.text;
    case "text":
    case "row":
    case "other":
      return cell.text;
  }
}

/** The type by which `readCell`'s result is stored. JSON goes as checked text, which keeps every digit in it. */
export function storedType(type: ValueType, dialect: DialectName): ValueType {
  if (type.kind === "array") return { ...type, element: storedType(elementOf(type), dialect) };
  if (type.kind === "json" || type.kind === "row" || type.kind === "other") return { kind: "text" };
  // SQLite keeps the digits beyond a declared scale, and real files have them.
  return type.kind === "decimal" && dialect === "sqlite" && type.stored !== "text" ? { kind: "decimal" } : type;
}

function elementOf(type: ValueType): ValueType {
  return type.element ?? { kind: "text" };
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw invalid("expected JSON");
  }
}

function list(element: ValueType, text: string, context: ReadContext): unknown[] {
  if (!text.startsWith("[")) throw invalid('expected a list, such as ["a","b"] or {a,b}');
  parseJson(text);
  return partsOf(text).map((json) => {
    if (json === "null") return null;
    return json.startsWith("[") && element.kind !== "json"
      ? list(element, json, context)
      : readCell(element, jsonCell(json), context);
  });
}

/** The one reading of a value, by the flag, by the value itself, by the file's other values or by custom. */
function settle<Choice extends string>(
  convention: Convention<Choice>,
  read: (choice: Choice) => string | undefined,
  {
    given,
    customary,
    evidence,
  }: { given: Choice | undefined; customary: Choice | undefined; evidence: Evidence | undefined },
): string | undefined {
  if (given) return read(given);
  const readings = convention.choices.map(read);
  const [first, second] = readings;
  if (first === undefined || second === undefined || first === second) return first ?? second;
  const [choice = customary, contrary] = proven(convention, evidence);
  if (choice && !contrary) return read(choice);
  const ways = convention.choices.map((each, i) => `${convention.flag} ${each} for ${readings[i]}`).join(", or ");
  throw invalid(`it has two readings${contrary ? ", and the file uses both" : ""}. Pass ${ways}`);
}

function number(cell: Cell, { decimal, evidence }: ReadContext, usesPoint: boolean): string {
  const text = cell.text.trim();
  if (/^([+-]?inf(inity)?|nan)$/i.test(text))
    return /^n/i.test(text) ? "NaN" : `${text.startsWith("-") ? "-" : ""}Infinity`;
  const value = settle(decimalConvention, (mark) => readNumber(text, mark), {
    given: isJsonLiteral(cell) ? "." : decimal,
    customary: usesPoint && !text.includes(",") ? "." : undefined,
    evidence,
  });
  if (value !== undefined) return value;
  if (text.endsWith("%")) throw invalid("5% may mean 5 or 0.05. Save the column as plain numbers");
  throw invalid(`expected a number${decimal ? `, with "${decimal}" before its decimals` : ""}`);
}

function wholeDigits(text: string): string {
  const digits = padDecimal(plainDecimal(text) ?? ".5", 0);
  if (digits.includes(".")) throw invalid("expected a whole number");
  const significant = /^-?([\d.]+)e/i.exec(text)?.[1]?.replace(".", "").length ?? Infinity;
  // A spreadsheet shows a whole number this way only from 12 digits on, and saves what it shows.
  if (digits.length >= 12 && significant < digits.replace("-", "").length) {
    throw invalid("a spreadsheet has rounded this number. Format the column as text, and save it again");
  }
  return digits;
}

function float(text: string): unknown {
  const value = Number(text);
  if (Object.is(value, -0)) return { $float: "-0" };
  if (/^(NaN|-?Infinity)$/.test(text)) return { $float: text };
  if (!Number.isFinite(value)) throw invalid("the number is too large for a float");
  return value;
}

function moment(type: ValueType, cell: Cell, context: ReadContext): string {
  const text = cell.text.trim();
  // Beyond the years 1 to 9999, in the forms that Postgres prints and an export keeps.
  if (context.dialect === "postgres" && /^(-?infinity$|\d{5,}-\d\d-|\d{4}-.* BC$)/.test(text)) {
    return text.replace(/ (?=\d)/, "T").replace(/\+00( BC)?$/, (_, era) => era ?? "Z");
  }
  const iso = parseMoment(text)
    ? text
    : /^-?\d+([.,]\d+)?$/.test(text)
      ? numberedDate(type, text, context)
      : writtenDate(text, context);
  if (iso === undefined) {
    throw invalid(`expected a date on the calendar, such as 2024-02-29${type.kind === "date" ? "" : " 13:05:00"}`);
  }
  if (type.kind !== "timestamptz" || /:\d\d(\.\d+)?(Z| ?[+-][\d:]+)$/.test(iso)) return iso;
  if (context.inZone) return context.inZone(iso);
  throw invalid("the column holds instants, and this has no zone. Pass --time-zone UTC, or one such as Europe/Berlin");
}

function numberedDate({ stored }: ValueType, text: string, { dateNumbers }: ReadContext): string | undefined {
  const compact = dateNumbers ? undefined : /^(19|20)\d{6}$/.test(text) && readDate(text, "ymd", 0);
  if (compact) return compact;
  const own =
    stored === "epoch-seconds" || stored === "epoch-milliseconds" || stored === "julian-day" ? stored : undefined;
  const numbering = dateNumbers ?? own;
  if (!numbering) {
    throw invalid("a number may count days or seconds. Pass --date-numbers excel, epoch-seconds or epoch-milliseconds");
  }
  const iso = readDateNumber(Number(text.replace(",", ".")), numbering);
  return iso && (numbering === "excel" ? iso : `${iso}Z`);
}

function writtenDate(text: string, { dateOrder, firstYear, evidence }: ReadContext): string | undefined {
  const inCentury = (first: number): string | undefined =>
    settle(dateConvention, (order) => readDate(text, order, first), {
      given: dateOrder,
      customary: /^\d+\./.test(text) ? "dmy" : undefined,
      evidence,
    });
  const iso = inCentury(firstYear ?? 2000);
  if (iso === undefined || firstYear !== undefined || text.includes(iso.slice(0, 4))) return iso;
  throw invalid("the year has two digits. Pass --first-year 1950 to read such years as 1950 to 2049");
}
