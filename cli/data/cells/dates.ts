import { invalid } from "../../../worker/values/misfit.ts";
import { isoText, momentOfNumber, parseMoment } from "../../../worker/values/moment.ts";

export const dateOrders = ["dmy", "mdy", "ymd"] as const;
export type DateOrder = (typeof dateOrders)[number];

export const dateNumberings = ["excel", "epoch-seconds", "epoch-milliseconds"] as const;
export type DateNumbering = (typeof dateNumberings)[number];

const clock = String.raw`(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?=\s*[ap]\.?m))\s*(?:([ap])\.?m\.?)?`;
const zone = String.raw`\s*(z|utc|gmt)?\s*([+-]\d\d(?::?\d\d){0,2})?(?: \(.*\))?`;
const timeOfDay = new RegExp(`^${clock}$`, "i");
const dateAndTime = new RegExp(
  String.raw`^(.*?)(?:(?:t|,?\s+(?:at\s+)?)(${clock.replace(/\((?!\?)/g, "(?:")})${zone})?$`,
  "i",
);
const weekday = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;

let monthNames: Map<string, number> | undefined;

function monthNumber(name: string): number | undefined {
  monthNames ??= new Map(
    ["de", "fr", "es", "it", "pt", "nl", "en-GB", "en"].flatMap((locale) =>
      (["long", "short"] as const).flatMap((month) => {
        const { format } = new Intl.DateTimeFormat(locale, { month, timeZone: "UTC" });
        return Array.from(
          { length: 12 },
          (_, i) => [format(Date.UTC(2000, i)).toLowerCase().replace(".", ""), i + 1] as const,
        );
      }),
    ),
  );
  return monthNames.get(name.toLowerCase());
}

const twoDigits = (value: number | string): string => `${value}`.padStart(2, "0");

/** `1:05 PM` as `13:05:00`. */
export function readTime(text: string): string | undefined {
  const [, hours, minutes = "00", seconds = "00", fraction, half] = timeOfDay.exec(text) ?? [];
  if (hours === undefined || (half && Number(hours) > 12)) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : hours;
  return `${twoDigits(hour)}:${minutes}:${seconds}${fraction ? `.${fraction}` : ""}`;
}

/**
 * A date, with any time and offset, as ISO text. Undefined if it is not on the calendar in this order.
 * `firstYear` starts the hundred years in which a two-digit year falls.
 */
export function readDate(text: string, order: DateOrder, firstYear: number): string | undefined {
  const [, day = "", time, utc, offset] = dateAndTime.exec(text.replace(weekday, "")) ?? [];
  const parts = dateParts(day, order);
  if (!parts) return undefined;
  const [year, month, date] = parts;
  const fullYear = year.length === 2 ? `${firstYear + ((Number(year) - (firstYear % 100) + 100) % 100)}` : year;
  const clockPart = time === undefined ? "" : `T${readTime(time.trim())}${offset ?? (utc ? "Z" : "")}`;
  const iso = `${fullYear}-${twoDigits(month)}-${twoDigits(date)}${clockPart}`;
  return parseMoment(iso) && iso;
}

function dateParts(text: string, order: DateOrder): [year: string, month: string, day: string] | undefined {
  const compact = /^(\d{4})(\d\d)(\d\d)$/.exec(text)?.slice(1);
  const parts =
    compact ??
    text
      .replace(/(\d)(st|nd|rd|th)\b| (of|de)\b/gi, "$1")
      .split(/[\s,./年月日-]+/)
      .filter(Boolean);
  if (parts.length !== 3) return undefined;
  const [a, b, c] = parts.map((part) => `${/^\d+$/.test(part) ? part : monthNumber(part)}`) as [string, string, string];
  const named = parts.findIndex((part) => /\D/.test(part));
  if (a.length === 4 || (order === "ymd" && c.length <= 2 && named !== 0)) return [a, b, c];
  if (named === 0) return [c, a, b];
  if (named === 1) return [c, b, a];
  if (named === 2 || order === "ymd") return undefined;
  return order === "dmy" ? [c, b, a] : [c, a, b];
}

/** Excel counts days, and 25,569 of them had passed by 1970. Its times are good to the millisecond. */
export function readDateNumber(value: number, numbering: DateNumbering | "julian-day"): string | undefined {
  // Excel believes in 29 February 1900, so its days before that are one off.
  const moment =
    numbering === "excel"
      ? momentOfNumber(Math.round((value - (value < 60 ? 25_568 : 25_569)) * 86_400_000), "epoch-milliseconds")
      : momentOfNumber(value, numbering);
  return moment && isoText(moment, "timestamp");
}

/** Turns a wall-clock time in a named zone into UTC. Throws a RangeError at once for a zone that is not known. */
export function zoneReader(timeZone: string): (wallClock: string) => string {
  const format = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  const offsetAt = (instant: number): string => /GMT(.*)/.exec(format.format(instant))?.[1] || "+00:00";
  const instantOf = (iso: string): number => {
    const moment = parseMoment(iso);
    return moment ? Date.parse(`${moment.date}T${moment.time}Z`) : 0;
  };
  return (given) => {
    const wallClock = given.length === 10 ? `${given}T00:00` : given;
    const nearby = new Set([-1, 1].map((days) => offsetAt(instantOf(wallClock) + days * 86_400_000)));
    const [offset, second] =
      nearby.size === 1 ? nearby : [...nearby].filter((each) => offsetAt(instantOf(wallClock + each)) === each);
    if (offset && !second) return wallClock + offset;
    throw invalid(
      `the clocks of ${timeZone} ${offset ? "showed this time twice" : "skipped this time"}. Add its offset in the file`,
    );
  };
}
