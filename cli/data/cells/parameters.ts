import type { Column, DialectName } from "../../../schema/catalog.ts";
import type { ValueType } from "../../../schema/value-type.ts";
import { fitsInt64 } from "../../../worker/values/decimal.ts";
import { invalid } from "../../../worker/values/misfit.ts";
import { isTemporal } from "../../../worker/values/moment.ts";
import { toDatabase } from "../../../worker/values/to-database.ts";
import type { SqlValue } from "../../database/connection.ts";
import { hexBytes, nullMark, plainNumber, unguardFormula, wrappedJson } from "../formats.ts";
import type { Cell } from "../input/source.ts";
import { isJsonLiteral } from "./conventions.ts";
import { type ReadContext, readCell, storedType } from "./read.ts";

/** Undefined leaves the column to its default. */
export type Parameter = SqlValue | undefined;

/** The gateway's codec, with the two forms that its SQL would cast bound as what they are. */
export function parameterWriter(type: ValueType, dialect: DialectName): (wire: unknown) => SqlValue {
  const convert = toDatabase(type, dialect, true);
  if (dialect === "postgres") return convert;
  const whole = type.kind === "integer" || type.kind === "bigint" || isTemporal(type);
  return (wire) => {
    const value = convert(wire);
    if (typeof value !== "string") return value;
    if (type.kind === "bytes") return Buffer.from(value, "hex");
    return whole && /^-?\d+$/.test(value) ? BigInt(value) : value;
  };
}

export interface CellRules {
  /** Unquoted texts that stand for NULL. */
  readonly nulls: readonly string[];
  /** An empty cell is empty text even without quotes, which a spreadsheet cannot write. */
  readonly emptyText: boolean;
  /** Leave the checking of this column to the database. */
  readonly asIs: boolean;
}

/** The result throws a `Misfit`, or `NeedsEvidence`. */
export function cellReader(
  column: Column,
  context: ReadContext,
  { nulls, emptyText, asIs }: CellRules,
): (cell: Cell | undefined) => Parameter {
  const { type } = column;
  const { dialect } = context;
  const write = parameterWriter(storedType(type, dialect), dialect);
  const checkedText = toDatabase({ kind: "text" }, dialect);
  const untyped = dialect === "sqlite" && (asIs || type.kind === "other");
  const textual = asIs || untyped || type.kind === "text" || type.values?.includes("") === true;
  // An empty hstore is empty text too.
  const keepsEmpty = textual || type.kind === "hstore";

  // An empty cell in a column that cannot be NULL asks for its default.
  const absent = column.default !== undefined && (column.serial || !column.nullable) ? undefined : null;

  return (given) => {
    if (!given) return undefined;
    const fromCsv = given.json === undefined;
    if (given.json === "null") return column.serial ? undefined : null;
    const marked = fromCsv && !given.quoted && given.text === nullMark;
    if (marked || (nulls.includes(given.text.trim()) && !(textual && given.quoted && fromCsv))) return absent;
    if (
      keepsEmpty
        ? given.text === "" && !given.quoted && !emptyText
        : given.text.trim() === "" && (fromCsv || type.kind !== "json")
    ) {
      return absent;
    }
    const cell = fromCsv ? withoutSpreadsheetMarks(given) : type.kind === "json" ? unwrapped(given) : given;
    if (untyped) return untypedValue(cell) ?? checkedText(cell.text);
    if (asIs || isPostgresLiteral(type, cell)) return checkedText(cell.text);
    if (dialect === "postgres") checkLength(type, cell.text);
    return write(readCell(type, cell, context));
  };
}

/** Undoes the apostrophe that guards a formula, and the `="007"` that keeps Excel from dropping zeros. */
function withoutSpreadsheetMarks(cell: Cell): Cell {
  if (cell.text[0] !== "'" && cell.text[0] !== "=") return cell;
  return { text: /^="([^"]*)"$/.exec(cell.text)?.[1] ?? unguardFormula(cell.text), quoted: true };
}

function unwrapped(cell: Cell): Cell {
  const inner = wrappedJson.exec(cell.json ?? "")?.[1];
  return inner !== undefined && Object.keys(JSON.parse(cell.text)).length === 1 ? { ...cell, json: inner } : cell;
}

/** In a SQLite column with no type, each value keeps its own. Quotes are what makes `"1"` text. */
function untypedValue({ text, quoted, json }: Cell): SqlValue | undefined {
  const hex = quoted ? undefined : json === undefined ? text : /^\{"\$bytes":"\\(.*)"\}$/.exec(json)?.[1];
  if (hex !== undefined && hexBytes.test(hex)) return Buffer.from(hex.slice(2), "hex");
  if (quoted || !plainNumber.test(text)) return undefined;
  if (fitsInt64(text)) return BigInt(text);
  // Such as 1.50 or twenty digits, which a float would not give back.
  return json !== undefined || `${Number(text)}` === text ? Number(text) : undefined;
}

/** `{a,b}`, `[0:1]={a,b}` and `"k"=>"v"` are for Postgres to read. */
function isPostgresLiteral({ kind }: ValueType, cell: Cell): boolean {
  if (kind === "array") return !isJsonLiteral(cell) && /^\s*(\{|\[-?\d+:)/.test(cell.text);
  return kind === "hstore" && !cell.text.trimStart().startsWith("{");
}

/** Postgres would cut trailing spaces without a word, and names no column for anything else. */
function checkLength({ kind, length }: ValueType, text: string): void {
  if (kind !== "text" || length === undefined || text.length <= length) return;
  const characters = [...text].length;
  if (characters > length) throw invalid(`it has ${characters} characters, and the column takes ${length}`);
}
