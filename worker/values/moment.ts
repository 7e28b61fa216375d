/** Dates and timestamps as text in UTC. `Date` does the calendar, and never holds the fraction or a local zone. */
import type { Spelling, ValueType } from "../../schema/value-type.ts";

export interface Moment {
  /** `YYYY-MM-DD` */
  readonly date: string;
  /** `HH:MM:SS` */
  readonly time: string;
  /** The digits after the point, without trailing zeros. */
  readonly fraction: string;
}

const isoPattern =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:\.(\d{1,9}))?)?(?:Z| ?([+-])(\d\d)(?::?([0-5]\d))?(?::([0-5]\d))?)?)?$/;
/** Whole seconds in UTC, on a day that every month has: most stored moments, and no calendar is needed to check them. */
const commonPattern =
  /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.0{1,9})?Z?$/;
const julianDayOfEpoch = 2440587.5;
const millisecondsPerDay = 86_400_000;

/** In a `mixed` column, a number of at least this size counts milliseconds. As seconds it would be in the year 5138. */
export const smallestEpochMilliseconds = 1e11;
/** And one from zero up to this is a Julian day, as for SQLite's `auto` modifier. */
const largestJulianDay = 5373484.5;

export function isTemporal({ kind }: ValueType): boolean {
  return kind === "date" || kind === "timestamp" || kind === "timestamptz";
}

export function spellingOf(type: ValueType): Spelling {
  return type.stored ?? (type.kind === "date" ? "YYYY-MM-DD" : "YYYY-MM-DD HH:MM:SS");
}

export function isMidnight(moment: Moment): boolean {
  return moment.time === "00:00:00" && moment.fraction === "";
}

/** Text without a zone is taken as UTC. Undefined if it is not ISO 8601, or not on the calendar. */
export function parseMoment(text: string): Moment | undefined {
  if (commonPattern.test(text)) return { date: text.slice(0, 10), time: text.slice(11, 19), fraction: "" };
  const match = isoPattern.exec(text);
  if (!match) return undefined;
  const [, date, minutes = "00:00", seconds = ":00", fraction = "", sign, ...zone] = match;
  const wallClock = `${date}T${minutes}${seconds}`;
  const instant = new Date(`${wallClock}Z`);
  if (instant.getUTCDate() !== Number(date?.slice(8))) return undefined;
  if (!sign) return { date: wallClock.slice(0, 10), time: wallClock.slice(11), fraction: trimZeros(fraction) };
  const offset = zone.reduce((sum, part) => sum * 60 + Number(part ?? 0), 0) * (sign === "-" ? -1000 : 1000);
  return momentAt(instant.getTime() - offset, fraction);
}

export function momentOfNumber(value: number, spelling: Spelling): Moment | undefined {
  const guessed = spelling !== "epoch-seconds" && spelling !== "epoch-milliseconds" && spelling !== "julian-day";
  if (spelling === "julian-day" || (guessed && value >= 0 && value < largestJulianDay)) {
    return momentOfNumber(Math.round((value - julianDayOfEpoch) * millisecondsPerDay), "epoch-milliseconds");
  }
  const perSecond =
    spelling === "epoch-milliseconds" || (guessed && Math.abs(value) >= smallestEpochMilliseconds) ? 1000 : 1;
  const seconds = Math.floor(value / perSecond);
  const microseconds = Math.min(Math.round(((value - seconds * perSecond) * 1e6) / perSecond), 999_999);
  return momentAt(seconds * 1000, `${microseconds}`.padStart(6, "0"));
}

export function isoText(moment: Moment, kind: ValueType["kind"]): string {
  if (kind === "date" && isMidnight(moment)) return moment.date;
  return `${moment.date}T${moment.time}${moment.fraction && `.${moment.fraction}`}${kind === "timestamptz" ? "Z" : ""}`;
}

/**
 * The moment as an SQLite column spells it. Digits beyond the spelling's are kept, since they sort rightly, except
 * before a `Z`, which sorts after any digit: there a stored value drops them and a compared one trails them.
 */
export function spell(moment: Moment, spelling: Spelling, storing: boolean): string | number {
  if (spelling === "epoch-seconds" || spelling === "epoch-milliseconds" || spelling === "julian-day") {
    const whole = Date.parse(`${moment.date}T${moment.time}Z`);
    const microseconds = Number(moment.fraction.padEnd(6, "0").slice(0, 6));
    if (spelling === "julian-day") return (whole + microseconds / 1000) / millisecondsPerDay + julianDayOfEpoch;
    return spelling === "epoch-seconds" ? whole / 1000 + microseconds / 1e6 : whole + microseconds / 1000;
  }
  if (spelling === "YYYY-MM-DD" && isMidnight(moment)) return moment.date;
  const [, separator = " ", places = "", zone = ""] = /DD(.)HH:MM:SS\.?(S*)(.*)/.exec(spelling) ?? [];
  const digits = moment.fraction.padEnd(places.length, "0");
  const kept = zone === "Z" ? digits.slice(0, places.length) : digits;
  const trailing = storing ? "" : digits.slice(kept.length);
  return `${moment.date}${separator}${moment.time}${kept && `.${kept}`}${zone}${trailing}`;
}

/** A time of day as `HH:MM:SS` with any fraction, or undefined. */
export function parseTime(text: string): string | undefined {
  if (text === "24:00:00") return text;
  const match = /^((?:[01]\d|2[0-3]):[0-5]\d)(?:(:[0-5]\d)(?:\.(\d{1,6}))?)?$/.exec(text);
  if (!match) return undefined;
  const fraction = trimZeros(match[3] ?? "");
  return `${match[1]}${match[2] ?? ":00"}${fraction && `.${fraction}`}`;
}

function momentAt(wholeSecondInMilliseconds: number, fraction: string): Moment | undefined {
  const iso = new Date(wholeSecondInMilliseconds).toJSON() as string | null;
  return iso?.length === 24
    ? { date: iso.slice(0, 10), time: iso.slice(11, 19), fraction: trimZeros(fraction) }
    : undefined;
}

function trimZeros(digits: string): string {
  return digits.replace(/0+$/, "");
}
