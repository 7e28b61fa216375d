/** A cell from the database, as CSV or JSON text that `cellReader` turns back into the same value. */
import type { DialectName } from "../../../schema/catalog.ts";
import type { ValueType } from "../../../schema/value-type.ts";
import { fromDatabase } from "../../../worker/values/from-database.ts";
import { Misfit } from "../../../worker/values/misfit.ts";
import { isTemporal } from "../../../worker/values/moment.ts";
import { type ArrayItem, parseArray, parseHstore } from "../../../worker/values/postgres-literals.ts";
import { guardFormula, hexBytes, nullMark, plainNumber, wrappedJson } from "../formats.ts";
import { isNumeric } from "./conventions.ts";

/** `literal` is a number or a boolean, which neither format quotes. */
interface Written {
  readonly form: "literal" | "text" | "bytes" | "json";
  readonly text: string;
}

/** Never given null. What does not fit its type, which SQLite allows, is written as it is. */
function writer(type: ValueType, dialect: DialectName): (cell: unknown) => Written {
  const decode = fromDatabase(type, dialect);
  const decodes = isTemporal(type) || ["boolean", "decimal", "time", "json"].includes(type.kind);
  const fitted = (cell: unknown): unknown => {
    try {
      return decodes && !(type.kind === "boolean" && typeof cell === "number" && cell !== 0 && cell !== 1)
        ? decode(cell)
        : undefined;
    } catch (error) {
      if (error instanceof Misfit) return undefined;
      throw error;
    }
  };
  return (cell) => {
    if (cell instanceof Uint8Array) return { form: "bytes", text: `\\x${Buffer.from(cell).toString("hex")}` };
    const value = fitted(typeof cell === "bigint" ? `${cell}` : cell);
    const text = Object.is(cell, -0) ? "-0" : `${value ?? cell}`;
    if (type.kind === "json" && value !== undefined) return { form: "json", text };
    if (type.kind === "bytes" && dialect === "postgres") return { form: "bytes", text };
    const numeric = (isNumeric(type) || (typeof cell !== "string" && !isTemporal(type))) && plainNumber.test(text);
    return { form: numeric || typeof value === "boolean" ? "literal" : "text", text };
  };
}

export function csvText(text: string, mustQuote = false): string {
  const guarded = guardFormula(text);
  // Also at other delimiters, where a spreadsheet in another locale would start a new cell.
  const quote = mustQuote || guarded === nullMark || /^$|^\s|\s$|[",;|\t\r\n]/.test(guarded);
  return quote ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

/** Arrays and hstores keep Postgres's own text, as with COPY. */
export function csvWriter(type: ValueType, dialect: DialectName): (cell: unknown) => string {
  const write = writer(type, dialect);
  const anyValue = dialect === "sqlite" && (type.kind === "other" || type.kind === "bytes");
  return (cell) => {
    if (cell === null) return "";
    const { form, text } = write(cell);
    if (form === "literal" || form === "bytes") return text;
    return csvText(text, anyValue && (plainNumber.test(text) || hexBytes.test(text)));
  };
}

export function jsonWriter(type: ValueType, dialect: DialectName): (cell: unknown) => string {
  if (type.kind === "array") return listWriter(type.element ?? { kind: "text" }, dialect);
  const write = writer(type, dialect);
  // Most readers would round these as numbers. The gateway sends them as text too.
  const asString = type.kind === "bigint" || type.kind === "decimal";
  return (cell) => {
    if (cell === null) return "null";
    if (type.kind === "hstore") return JSON.stringify(parseHstore(`${cell}`));
    const { form, text } = write(cell);
    switch (form) {
      case "literal":
        return asString ? `"${text}"` : text;
      case "text":
        return JSON.stringify(text);
      case "bytes":
        return type.kind === "bytes" ? JSON.stringify(text) : JSON.stringify({ $bytes: text });
      case "json": {
        // In valid JSON a line break can only be spacing.
        const line = text.replace(/[\r\n]+/g, " ").trim();
        return line === "null" || wrappedJson.test(line) ? `{"$json":${line}}` : line;
      }
    }
  };
}

function listWriter(element: ValueType, dialect: DialectName): (cell: unknown) => string {
  const write = jsonWriter(element, dialect);
  const item = (each: ArrayItem): string => (Array.isArray(each) ? `[${each.map(item).join(",")}]` : write(each));
  // A JSON list cannot hold an array's own bounds, nor tell a document that is a list from another dimension.
  const asLiteral = (text: string): boolean =>
    text.startsWith("[") || element.kind === "json" || element.kind === "other";
  return (cell) => (cell === null ? "null" : asLiteral(`${cell}`) ? JSON.stringify(cell) : item(parseArray(`${cell}`)));
}
