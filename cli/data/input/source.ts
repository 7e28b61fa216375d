import type { Column, Table } from "../../../schema/catalog.ts";
import { CliError } from "../../cli-error.ts";
import { columnsOf, findColumn, type Keyed, looseName, requireColumn } from "../tables.ts";

export interface Cell {
  readonly text: string;
  /** It was in quotes, or was a JSON string. */
  readonly quoted: boolean;
  /** From JSON Lines: the value's own text, since parsing it would round large numbers. */
  readonly json?: string;
}

export interface Place {
  /** As a spreadsheet numbers it, from 1 at the top of the file. */
  readonly row: number;
  /** Later than `row` once a cell has held a line break. */
  readonly line: number;
}

export interface SourceRow extends Place {
  /** In the order of the source's columns. Undefined where the row says nothing of a column. */
  readonly cells: readonly (Cell | undefined)[];
}

/** A file whose columns have been matched to a table's. */
export interface Source {
  readonly columns: readonly Keyed<Column>[];
  /** Whether `1.234`, with no sign to the contrary, has a decimal point. */
  readonly usesPoint: boolean;
  /** What was left out, for the user to see. */
  readonly notes: readonly string[];
  /** Reads from the start each time. `onProgress` gets the share of the file that has been read. */
  rows(onProgress?: (share: number) => void): AsyncIterable<SourceRow>;
}

/** A fault at one row. Whoever catches it adds the file's name. */
export class RowError extends CliError {
  constructor({ row, line }: Place, columns: readonly string[], problem: string) {
    const column = columns.length === 0 ? "" : `, ${columns.length > 1 ? "columns" : "column"} ${columns.join(", ")}`;
    super(`row ${row}${line === row ? "" : ` (line ${line})`}${column}: ${problem}`);
  }
}

export interface HeadingOptions {
  /** Each is `HEADING=COLUMN`. */
  readonly map?: readonly string[] | undefined;
  readonly ignore?: readonly string[] | undefined;
}

/** Finds the column that a heading or a JSON key stands for. `skip` is for one that is ignored or computed. */
export type HeadingReader = (heading: string) => Keyed<Column> | "skip" | undefined;

export function headingReader(table: Table, { map = [], ignore = [] }: HeadingOptions): HeadingReader {
  const columns = columnsOf(table);
  const ignored = new Set(ignore.map(looseName));
  const mapped = new Map(
    map.map((pair) => {
      const split = pair.lastIndexOf("=");
      return [looseName(pair.slice(0, Math.max(split, 0))), requireColumn(table, pair.slice(split + 1)).name];
    }),
  );
  return (heading) => {
    if (ignored.has(looseName(heading))) return "skip";
    const column = findColumn(columns, mapped.get(looseName(heading)) ?? heading);
    return column?.generated && !column.serial ? "skip" : column;
  };
}

export const headingAdvice = 'Pass --map "HEADING=COLUMN" to match it, or --ignore HEADING to leave it out';

/** A value for a message: cut short, and with control characters escaped. */
export function shown(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
