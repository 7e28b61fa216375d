import type { Table } from "../../../schema/catalog.ts";
import { messageOf } from "../../cli-error.ts";
import { columnsOf, noSuchColumn } from "../tables.ts";
import { type Cell, type HeadingReader, headingAdvice, type Place, RowError, type Source } from "./source.ts";
import type { TextFile } from "./text.ts";

export function openJsonLines(text: TextFile, table: Table, columnFor: HeadingReader): Source {
  const columns = columnsOf(table).filter(({ generated, serial }) => !generated || serial);
  const positions = new Map<string, number>();

  /** -1 for a key that is left out. */
  function positionOf(key: string, place: Place): number {
    const column = columnFor(key);
    if (!column) throw new RowError(place, [], `${noSuchColumn(table, key.slice(0, 60))}. ${headingAdvice}`);
    const position = column === "skip" ? -1 : columns.findIndex(({ name }) => name === column.name);
    positions.set(key, position);
    return position;
  }

  return {
    columns,
    usesPoint: true,
    notes: [],
    async *rows(onProgress) {
      let row = 0;
      for await (const line of linesOf(text(onProgress))) {
        row++;
        if (line === "") continue;
        const place = { row, line: row };
        const cells: (Cell | undefined)[] = columns.map(() => undefined);
        for (const [key, json] of fieldsOf(line, place)) {
          const position = positions.get(key) ?? positionOf(key, place);
          if (position < 0) continue;
          if (cells[position]) throw new RowError(place, [key], "the row gives this column twice");
          cells[position] = jsonCell(json);
        }
        yield { row, line: row, cells };
      }
    },
  };
}

export function jsonCell(json: string): Cell {
  const quoted = json.startsWith('"');
  return { text: quoted ? JSON.parse(json) : json, quoted, json };
}

/** Not node:readline, which also breaks at U+2028, a character that JSON allows in a string. */
async function* linesOf(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let open = "";
  for await (const piece of pieces) {
    const lines = piece.split("\n");
    lines[0] = open + lines[0];
    open = lines.pop() ?? "";
    for (const line of lines) yield line.trim();
  }
  yield open.trim();
}

function fieldsOf(line: string, place: Place): [key: string, json: string][] {
  if (!line.startsWith("{")) {
    const advice = line.startsWith("[") ? ". Turn a JSON array into lines with: jq -c '.[]'" : "";
    throw new RowError(place, [], `expected one JSON object on each line${advice}`);
  }
  try {
    JSON.parse(line);
  } catch (error) {
    throw new RowError(place, [], `the line is not a whole JSON object (${messageOf(error)})`);
  }
  const parts = partsOf(line);
  return parts.flatMap((key, i) => (i % 2 === 0 ? [[JSON.parse(key), parts[i + 1] as string]] : []));
}

/** The source text of a valid JSON array's items, or of an object's keys and values in turn. */
export function partsOf(json: string): string[] {
  const parts: string[] = [];
  let depth = 0;
  let start = 1;
  for (let i = 0; i < json.length; i++) {
    const character = json[i];
    if (character === '"') {
      for (i++; json[i] !== '"'; i++) if (json[i] === "\\") i++;
    } else if (character === "{" || character === "[") depth++;
    else if (character === "}" || character === "]") depth--;
    if (depth === 0 || (depth === 1 && (character === "," || character === ":"))) {
      parts.push(json.slice(start, i).trim());
      start = i + 1;
    }
  }
  return parts[0] === "" ? [] : parts;
}
