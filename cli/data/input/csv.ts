import { pipeline } from "node:stream";
import { CsvError, type Options, parse } from "csv-parse";
import { parse as parseAll } from "csv-parse/sync";
import type { Column, Table } from "../../../schema/catalog.ts";
import { CliError } from "../../cli-error.ts";
import { unguardFormula } from "../formats.ts";
import { rowCount } from "../progress.ts";
import { type Keyed, noSuchColumn } from "../tables.ts";
import {
  type Cell,
  type HeadingReader,
  headingAdvice,
  type Place,
  RowError,
  type Source,
  type SourceRow,
  shown,
} from "./source.ts";
import { lineBreaks, type TextFile } from "./text.ts";

export interface CsvOptions {
  readonly delimiter?: string | undefined;
  /** The headings of a file that has none. */
  readonly columns?: readonly string[] | undefined;
  readonly shortRows?: boolean | undefined;
}

interface Layout {
  readonly delimiter: string;
  /** Cells are set off by spaces, as in `id, name`, which are then no part of them. */
  readonly padded: boolean;
  readonly headings: readonly string[];
  /** From 1, or 0 if the file has no header. */
  readonly headerRow: number;
}

const delimiters = [",", ";", "\t", "|"];
const rowsSearchedForHeader = 30;
const sampleLength = 256 * 1024;
/** Without a bound, one unclosed quote would read the rest of the file into memory. */
const maxRowBytes = 128 * 1024 * 1024;

function parserOptions(delimiter: string): Options {
  return {
    delimiter,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: maxRowBytes,
  };
}

export async function openCsv(
  text: TextFile,
  table: Table,
  columnFor: HeadingReader,
  options: CsvOptions,
): Promise<Source> {
  const layout = findLayout(await sampleOf(text), columnFor, options);
  const header = { row: layout.headerRow, line: layout.headerRow };
  const refuse = (problem: string): CliError =>
    header.row ? new RowError(header, [], problem) : new CliError(`--columns: ${problem}`);
  const columns: Keyed<Column>[] = [];
  const positions: number[] = [];
  for (const [position, heading] of layout.headings.entries()) {
    const column = heading.trim() === "" ? "skip" : columnFor(heading);
    if (column === "skip") continue;
    if (!column) {
      const headerless = !layout.headings.some(columnFor);
      throw refuse(
        `${noSuchColumn(table, heading.slice(0, 60))}. ${headerless ? "If the file has no header, pass --columns a,b,c. " : ""}${headingAdvice}`,
      );
    }
    if (columns.includes(column)) throw refuse(`two headings stand for the column ${column.name}`);
    columns.push(column);
    positions.push(position);
  }
  if (columns.length === 0) throw refuse("no heading names a column that can be written");
  const width = layout.headings.findLastIndex((heading) => heading.trim() !== "") + 1;

  return {
    columns,
    usesPoint: layout.delimiter === ",",
    notes: header.row > 1 ? [`Skipped ${rowCount(header.row - 1)} above the header.`] : [],
    async *rows(onProgress) {
      let quotesAll = false;
      for await (const { row, line, cells: written } of records(text(onProgress), layout)) {
        // A program that quotes even plain headings quotes every cell, and then `""` says no more than an empty one.
        const allQuoted = written.every(({ quoted }) => quoted);
        if (row === header.row) quotesAll = allQuoted && written.some((cell) => /^\w+( \w+)*$/.test(cell.text));
        const cells = quotesAll && allQuoted ? written.map((cell) => ({ text: cell.text, quoted: false })) : written;
        if (row <= header.row || cells.every((cell) => !cell.quoted && cell.text.trim() === "")) continue;
        const place = { row, line };
        const stray = cells.findIndex((cell, i) => !layout.headings[i]?.trim() && cell.text.trim() !== "");
        if (stray >= 0) {
          const cause = stray < width ? "Give it one" : `A value that holds ${shown(layout.delimiter)} needs quotes`;
          throw new RowError(
            place,
            [`${stray + 1}`],
            `${shown(cells[stray]?.text ?? "")} is under no heading. ${cause}`,
          );
        }
        if (cells.length < width && !options.shortRows) {
          const problem = `the row ends after ${cells.length} of ${width} cells. If the rest are just empty, pass --short-rows`;
          throw new RowError(place, [layout.headings[cells.length] ?? ""], problem);
        }
        yield {
          row,
          line,
          cells: positions.map((position) => cells[position] ?? { text: "", quoted: false }),
        } satisfies SourceRow;
      }
    },
  };
}

async function sampleOf(text: TextFile): Promise<string> {
  let sample = "";
  for await (const piece of text()) {
    sample += piece;
    if (sample.length >= sampleLength) break;
  }
  return sample;
}

/** The header is the first row, under any delimiter, that names the most columns. That also skips a title above it. */
function findLayout(sample: string, columnFor: HeadingReader, options: CsvOptions): Layout {
  const given = options.delimiter?.replace(/^(tab|\\t)$/, "\t");
  let best: (Layout & { readonly score: number }) | undefined;
  for (const delimiter of given ? [given] : delimiters) {
    const rows = parseAll(sample, {
      ...parserOptions(delimiter),
      to: rowsSearchedForHeader,
      skip_records_with_error: true,
    });
    for (const [index, cells] of rows.entries()) {
      if (cells.every((cell) => cell.trim() === "")) continue;
      const headings = options.columns ?? cells.map(unguardFormula);
      const named = new Set(headings.map(columnFor).filter(Boolean)).size;
      // A whole line can pass for one loose name, so between equals the delimiter that splits the first row most wins.
      const score = options.columns
        ? Number(cells.length === headings.length)
        : named + (index === 0 ? 1 - 1 / cells.length : 0) / 2;
      const padded = cells.length > 1 && cells.slice(1).every((cell) => cell.startsWith(" "));
      if (score > (best?.score ?? -1))
        best = { delimiter, padded, headings, headerRow: options.columns ? 0 : index + 1, score };
    }
  }
  if (best) return best;
  throw new CliError(sample.trim() === "" ? "the file is empty" : "row 1: no header was found. Is a quote left open?");
}

async function* records(
  text: AsyncIterable<string>,
  { delimiter, padded }: Layout,
): AsyncGenerator<Place & { cells: Cell[] }> {
  let next: Place = { row: 1, line: 1 };
  const parser = parse({
    ...parserOptions(delimiter),
    trim: padded,
    raw: true,
    // Counted here, since a failing parser drops the rows that it has not yet handed over.
    on_record(parsed) {
      const { record, raw } = parsed as unknown as { record: string[]; raw: string };
      const result = { row: next.row, line: next.line, cells: cellsOf(record, raw, delimiter, next) };
      const breaks = result.cells.reduce((sum, cell) => sum + (cell.quoted ? lineBreaks(cell.text) : 0), 0);
      next = { row: next.row + 1, line: next.line + 1 + breaks };
      return result as unknown as string[];
    },
  });
  try {
    // An error also ends the iteration below, which is where it is handled.
    yield* pipeline(text, parser, () => {});
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const unclosed = error.code === "CSV_QUOTE_NOT_CLOSED" || error.code === "CSV_MAX_RECORD_SIZE";
    throw new RowError(next, [], unclosed ? "a quote opens here and is never closed" : error.message);
  }
}

/** The parser says whether a cell was quoted only through a callback that costs more than the parsing. */
function cellsOf(values: readonly string[], raw: string, delimiter: string, place: Place): Cell[] {
  if (!raw.includes('"')) return values.map((text) => ({ text, quoted: false }));
  let position = 0;
  return values.map((text, index) => {
    const written = `"${text.replaceAll('"', '""')}"`;
    let start = position;
    while (raw[start] === " " && !text.startsWith(" ")) start++;
    const quoted = raw.startsWith(written, start);
    // The parser lets a stray quote pass, as in 5" disk. One that opens a cell may have swallowed whole rows.
    if (!quoted && raw[start] === '"') {
      throw new RowError(place, [`${index + 1}`], "a quote inside a quoted value must be doubled");
    }
    position = raw.indexOf(delimiter, start + (quoted ? written : text).length) + delimiter.length;
    return { text, quoted };
  });
}
