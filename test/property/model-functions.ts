/** What each scalar function and aggregate means, written from the contract in schema/builtins.ts. */
import type { DateUnit } from "../../schema/request.ts";

export type Value = number | string | boolean | null;

/** Orders two values that are not NULL. */
export const compare = (a: Value, b: Value): number => (a < b ? -1 : a > b ? 1 : 0);

const present = (values: Value[]) => values.filter((value) => value !== null);
const sorted = (values: Value[]) => present(values).sort(compare);
const and = (...values: Value[]) => (values.includes(false) ? false : values.includes(null) ? null : true);
export const or = (...values: Value[]) => (values.includes(true) ? true : values.includes(null) ? null : false);
const atMost = (a: Value, b: Value) => (a === null || b === null ? null : a <= b);
const finite = (value: number) => (Number.isFinite(value) ? value : null);

function like(text: string, pattern: string, flags: string): boolean {
  const source = pattern.replace(/\\(.)|./gs, (token, escaped) => {
    if (token === "%") return ".*";
    return token === "_" ? "." : `\\u{${(escaped ?? token).codePointAt(0).toString(16)}}`;
  });
  return new RegExp(`^${source}$`, `su${flags}`).test(text);
}

const instant = (text: string) => new Date(text.length === 10 ? text : `${text}Z`);
const spelledLike = (text: string, time: number) => new Date(time).toISOString().slice(0, text.length);
const monthsIn = { year: 12, quarter: 3, month: 1 };
const secondsIn = { week: 604_800, day: 86_400, hour: 3600, minute: 60, second: 1 };

function dateTrunc(text: string, unit: DateUnit): string {
  const date = instant(text);
  if (unit in monthsIn) {
    return spelledLike(
      text,
      Date.UTC(date.getUTCFullYear(), date.getUTCMonth() - (date.getUTCMonth() % monthsIn[unit])),
    );
  }
  const [monday, step] = [Date.UTC(1900, 0, 1), secondsIn[unit] * 1000];
  return spelledLike(text, monday + Math.floor((date.getTime() - monday) / step) * step);
}

function dateAdd(text: string, amount: number, unit: DateUnit): string {
  const date = instant(text);
  if (unit in secondsIn) return spelledLike(text, date.getTime() + amount * secondsIn[unit] * 1000);
  const month = date.getUTCMonth() + amount * monthsIn[unit];
  const lastDay = new Date(Date.UTC(date.getUTCFullYear(), month + 1, 0)).getUTCDate();
  return spelledLike(text, date.setUTCMonth(month, Math.min(date.getUTCDate(), lastDay)));
}

const seeingNull = {
  and,
  or,
  between: (value, low, high) => and(atMost(low, value), atMost(value, high)),
  isNull: (value) => value === null,
  isNotNull: (value) => value !== null,
  isDistinctFrom: (a, b) => a !== b,
  coalesce: (...values) => present(values)[0] ?? null,
  least: (...values) => sorted(values)[0] ?? null,
  greatest: (...values) => sorted(values).at(-1) ?? null,
  nullIf: (a, b) => (a === b ? null : a),
};

const strict = {
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
  lt: (a, b) => a < b,
  lte: (a, b) => a <= b,
  gt: (a, b) => a > b,
  gte: (a, b) => a >= b,
  not: (a) => !a,
  like: (text, pattern) => like(text, pattern, ""),
  ilike: (text, pattern) => like(text, pattern, "i"),
  startsWith: (text, part) => text.startsWith(part),
  endsWith: (text, part) => text.endsWith(part),
  contains: (text, part) => text.includes(part),
  lower: (text) => text.toLowerCase(),
  upper: (text) => text.toUpperCase(),
  trim: (text) => text.trim(),
  trimStart: (text) => text.trimStart(),
  trimEnd: (text) => text.trimEnd(),
  length: (text) => text.length,
  substring: (text, start, length = Infinity) => text.slice(Math.max(0, start - 1)).slice(0, length),
  position: (text, part) => text.indexOf(part) + 1,
  replace: (text, from, to) => (from === "" ? text : text.split(from).join(to)),
  concat: (...parts) => parts.join(""),
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => finite(a / b),
  mod: (a, b) => finite(a % b),
  neg: (a) => -a,
  abs: Math.abs,
  round: (a) => Math.sign(a) * Math.round(Math.abs(a)),
  floor: Math.floor,
  ceil: Math.ceil,
  month: (text) => instant(text).getUTCMonth() + 1,
  day: (text) => instant(text).getUTCDate(),
  dayOfWeek: (text) => instant(text).getUTCDay() || 7,
  dateTrunc,
  dateAdd,
};

export function applyFunction(name: string, args: Value[], unit: DateUnit | undefined): Value {
  if (name in seeingNull) return seeingNull[name](...args);
  if (args.includes(null)) return null;
  return unit ? strict[name](...args, unit) : strict[name](...args);
}

export function applyCast(value: Value, to: string): Value {
  if (value === null) return null;
  if (to === "text") return `${value}`;
  if (to === "date") return `${value}`.slice(0, 10);
  return to === "timestamp" ? `${value}T00:00:00`.slice(0, 19) : Number(value);
}

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Each is given the values that are not NULL, and all but `count` at least one. */
export const aggregates = {
  count: (values) => values.length,
  sum,
  avg: (values) => sum(values) / values.length,
  min: (values) => sorted(values)[0],
  max: (values) => sorted(values).at(-1),
  every: (values) => values.every(Boolean),
  some: (values) => values.some(Boolean),
  stringAgg: (values, separator) => values.join(separator),
};
