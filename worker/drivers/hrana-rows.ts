/**
 * Carries the rows of a Hrana reply past the libSQL client, which defines two properties for every cell and so takes
 * longer than all the rest of a large read. The client still reads everything else, and decides what succeeded.
 */
import type { ResultSet } from "@libsql/client";
import { fromBase64 } from "../../schema/values.ts";
import type { Rows, SqlValue } from "./driver.ts";
import { malformedReply } from "./failures.ts";

interface StatementResult {
  rows?: unknown;
}

interface PipelineReply {
  readonly results: readonly {
    readonly response?: { readonly result?: StatementResult & { readonly step_results?: (StatementResult | null)[] } };
  }[];
}

interface Cell {
  readonly type?: unknown;
  readonly value?: unknown;
  readonly base64?: unknown;
}

export class HranaRows {
  readonly #kept: Cell[][][] = [];

  /** Parses a reply, and leaves in place of each statement's rows one cell that says where they are kept. */
  takeFrom(text: string): unknown {
    const reply: PipelineReply = JSON.parse(text);
    for (const { response } of reply.results) {
      for (const result of response?.result?.step_results ?? [response?.result]) {
        if (!Array.isArray(result?.rows)) continue;
        const place = this.#kept.push(result.rows) - 1;
        result.rows = [[{ type: "float", value: place }]];
      }
    }
    return reply;
  }

  of({ rows }: ResultSet): Rows {
    const kept = this.#kept[Number(rows[0]?.[0])];
    if (!kept) throw malformedReply();
    return kept.map((row) => row.map(cellOf));
  }
}

function cellOf({ type, value, base64 }: Cell): SqlValue {
  if (type === "text" && typeof value === "string") return value;
  if (type === "integer" && typeof value === "string" && /^-?\d+$/.test(value)) return Number(value);
  if (type === "float" && typeof value === "number") return value;
  if (type === "null") return null;
  if (type === "blob" && typeof base64 === "string") return new TextDecoder().decode(fromBase64(base64));
  throw malformedReply();
}
