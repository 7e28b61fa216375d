/** What import and export agree on, so that an export reads back as it was. */
import { CliError, usageExitCode } from "../cli-error.ts";

export const formats = ["csv", "jsonl"] as const;
export type Format = (typeof formats)[number];

export function formatOf(file: string, given: Format | undefined): Format {
  if (given) return given;
  if (/\.(jsonl|ndjson|json)$/i.test(file)) return "jsonl";
  if (file === "-" || /\.(csv|tsv|txt)$/i.test(file)) return "csv";
  throw new CliError(`The name ${file} does not tell its format. Pass --format csv or --format jsonl.`, usageExitCode);
}

/** Unquoted, this is NULL. An export needs it only for a row of nothing but NULLs, which would look like a blank row. */
export const nullMark = "\\N";

/** What a spreadsheet may run as a formula, and such text behind apostrophes, so that the guard can be undone. */
const formula = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

export function guardFormula(text: string): string {
  return formula.test(text) ? `'${text}` : text;
}

export function unguardFormula(text: string): string {
  return text.startsWith("'") && formula.test(text) ? text.slice(1) : text;
}

/** Unquoted, these are a number and a blob to a SQLite column that has no type. */
export const plainNumber = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?$/;
export const hexBytes = /^\\x(?:[\da-f]{2})*$/i;

/** In JSON Lines `null` is SQL NULL, so a document that is `null`, or that looks like this wrapper, is wrapped. */
export const wrappedJson = /^\{\s*"\$json"\s*:(.*)\}$/s;
