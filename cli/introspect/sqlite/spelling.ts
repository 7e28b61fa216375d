import type { Spelling, ValueKind } from "../../../schema/value-type.ts";

const isoTimestamp = /^\d{4}-\d\d-\d\d([ T])\d\d:\d\d:\d\d(\.\d{3}|\.\d{6})?(Z|\+00:00)?$/;

/** As seconds this is the year 5138, and as milliseconds 1973. */
const millisecondsFrom = 1e11;

/** The years 1 to 9999. As seconds, the same numbers are a few weeks of early 1970. */
const julianDays = { from: 1_721_425, to: 5_373_485 };

/** The spelling that a date column's values share, or undefined if they do not tell. */
export function spellingOf(values: readonly (string | number)[]): Spelling | undefined {
  const isNumber = (value: string | number): boolean => typeof value === "number" || /^-?\d+(\.\d+)?$/.test(value);
  // Zero and empty text stand for "no date" in any spelling.
  const dates = values.filter((value) => Number(value) !== 0);
  const numbers = dates.filter(isNumber).map(Number);
  const texts = dates.filter((value) => !isNumber(value)).map(String);
  return combine([...texts.map(textSpelling), numbers.length > 0 ? numberSpelling(numbers) : undefined]);
}

export function combine(spellings: readonly (Spelling | undefined)[]): Spelling | undefined {
  const known = new Set(spellings.filter((spelling) => spelling !== undefined));
  return known.size > 1 ? "mixed" : [...known][0];
}

/** Leaving the usual spelling unsaid makes an empty database generate the same files as a full one. */
export function unlessUsual(spelling: Spelling | undefined, kind: ValueKind): Spelling | undefined {
  return spelling === (kind === "date" ? "YYYY-MM-DD" : "YYYY-MM-DD HH:MM:SS") ? undefined : spelling;
}

function textSpelling(text: string): Spelling {
  if (/^\d{4}-\d\d-\d\d$/.test(text)) return "YYYY-MM-DD";
  const [, separator, fraction = "", zone = ""] = isoTimestamp.exec(text) ?? [];
  return separator ? (`YYYY-MM-DD${separator}HH:MM:SS${fraction.replace(/\d/g, "S")}${zone}` as Spelling) : "mixed";
}

function numberSpelling(numbers: readonly number[]): Spelling {
  if (numbers.every((number) => number >= julianDays.from && number < julianDays.to)) return "julian-day";
  return numbers.some((number) => Math.abs(number) >= millisecondsFrom) ? "epoch-milliseconds" : "epoch-seconds";
}
