/** Version 2 of Hrana, libSQL's protocol: the requests of one stream, run on one SQLite connection. */
import type Database from "libsql";
import * as z from "zod";
import { checkScript, checkStatement, HranaError } from "./sqld-rules.ts";

const maxResponseBytes = 10_000_000;
const maxStoredTexts = 50;
const maxStoredBytes = 5000;

const value = z.discriminatedUnion("type", [
  z.object({ type: z.literal("null") }),
  z.object({ type: z.literal("integer"), value: z.string().regex(/^-?\d+$/) }),
  z.object({ type: z.literal("float"), value: z.number() }),
  z.object({ type: z.literal("text"), value: z.string() }),
  z.object({ type: z.literal("blob"), base64: z.string() }),
]);

const sqlSource = { sql: z.string().nullish(), sql_id: z.number().nullish() };

const statement = z.object({
  ...sqlSource,
  args: z.array(value).default([]),
  named_args: z.array(z.object({ name: z.string(), value })).default([]),
  want_rows: z.boolean().nullish(),
});

type Condition =
  | { type: "ok" | "error"; step: number }
  | { type: "not"; cond: Condition }
  | { type: "and" | "or"; conds: Condition[] };

const condition: z.ZodType<Condition> = z.lazy(() =>
  z.discriminatedUnion("type", [
    z.object({ type: z.enum(["ok", "error"]), step: z.number() }),
    z.object({ type: z.literal("not"), cond: condition }),
    z.object({ type: z.enum(["and", "or"]), conds: z.array(condition) }),
  ]),
);

const step = z.object({ condition: condition.nullish(), stmt: statement });

export const streamRequest = z.discriminatedUnion("type", [
  z.object({ type: z.literal("execute"), stmt: statement }),
  z.object({ type: z.literal("batch"), batch: z.object({ steps: z.array(step) }) }),
  z.object({ type: z.literal("sequence"), ...sqlSource }),
  z.object({ type: z.literal("store_sql"), sql_id: z.number(), sql: z.string() }),
  z.object({ type: z.literal("close_sql"), sql_id: z.number() }),
  z.object({ type: z.literal("close") }),
]);

type Value = z.infer<typeof value>;
type Statement = z.infer<typeof statement>;
type StreamRequest = z.infer<typeof streamRequest>;
type Cell = null | bigint | number | string | Buffer;

export class HranaStream {
  closed = false;
  readonly connection: Database.Database;
  readonly #stored = new Map<number, string>();
  #responseBytes = 0;

  constructor(connection: Database.Database) {
    this.connection = connection;
  }

  answer(request: StreamRequest): object {
    this.#responseBytes = 0;
    try {
      return { type: "ok", response: { type: request.type, result: this.#resultOf(request) } };
    } catch (error) {
      return { type: "error", error: wireError(error) };
    }
  }

  #resultOf(request: StreamRequest): object | undefined {
    if (this.closed) throw new HranaError("STREAM_CLOSED", "The stream has been closed");
    switch (request.type) {
      case "execute":
        return this.#check(request.stmt)();
      case "batch":
        return this.#batch(request.batch.steps);
      case "sequence":
        checkScript(this.#sqlOf(request));
        this.connection.exec(this.#sqlOf(request));
        return undefined;
      case "store_sql":
        if (this.#stored.size >= maxStoredTexts || Buffer.byteLength(request.sql) > maxStoredBytes) {
          throw new HranaError("SQL_STORE_TOO_MANY", "The server cannot store this SQL text");
        }
        this.#stored.set(request.sql_id, request.sql);
        return undefined;
      case "close_sql":
        this.#stored.delete(request.sql_id);
        return undefined;
      case "close":
        this.closed = true;
        return undefined;
    }
  }

  #sqlOf({ sql, sql_id }: Pick<Statement, "sql" | "sql_id">): string {
    const text = sql ?? this.#stored.get(sql_id ?? -1);
    if (text === undefined) throw new HranaError("SQL_NOT_FOUND", `SQL text ${sql_id} not found`);
    return text;
  }

  #batch(steps: readonly z.infer<typeof step>[]): object {
    // sqld parses every step before it runs the first.
    const checked = steps.map(({ condition, stmt }) => ({ condition, run: this.#check(stmt) }));
    const results: (object | null)[] = steps.map(() => null);
    const errors = [...results];
    const holds = (condition: Condition): boolean => {
      if ("step" in condition) return !!(condition.type === "ok" ? results : errors)[condition.step];
      if ("cond" in condition) return !holds(condition.cond);
      return condition.type === "and" ? condition.conds.every(holds) : condition.conds.some(holds);
    };
    checked.forEach(({ condition, run }, i) => {
      try {
        if (!condition || holds(condition)) results[i] = run();
      } catch (error) {
        if (error instanceof HranaError && error.code === "RESPONSE_TOO_LARGE") throw error;
        errors[i] = wireError(error);
      }
    });
    return { step_results: results, step_errors: errors };
  }

  /** Refuses what sqld's parser would, and gives a function that runs the statement. */
  #check(stmt: Statement): () => object {
    const sql = this.#sqlOf(stmt);
    const names = checkStatement(sql);
    return () => this.#run(sql, argumentsOf(stmt, names), stmt.want_rows ?? true);
  }

  #run(sql: string, args: Cell[], wantRows: boolean): object {
    // The library never resets a statement, and one of these that fails keeps its locks until it is.
    if (/^\s*(begin|commit|end)\b/i.test(sql)) {
      this.connection.exec(sql);
      return { cols: [], rows: [], affected_row_count: 0, last_insert_rowid: null };
    }
    const prepared = this.connection.prepare(sql).safeIntegers(true);
    const cols = prepared.columns().map(({ name, type }) => ({ name, decltype: type }));
    if (cols.length === 0) {
      const { changes, lastInsertRowid } = prepared.run(args);
      return { cols, rows: [], affected_row_count: changes, last_insert_rowid: `${lastInsertRowid}` };
    }
    // `all` rather than `iterate`: a statement that is left half read keeps its lock until it is collected.
    const cells = prepared.raw(true).all(args) as Cell[][];
    const rows = wantRows ? cells.map((row) => row.map((cell) => this.#encode(cell))) : [];
    const wrote = /^\s*(insert|update|delete|replace)\b/i.test(sql);
    return { cols, rows, affected_row_count: wrote ? cells.length : 0, last_insert_rowid: null };
  }

  #encode(cell: Cell): Value {
    this.#responseBytes += typeof cell === "string" || cell instanceof Uint8Array ? cell.length : 8;
    if (this.#responseBytes > maxResponseBytes) throw new HranaError("RESPONSE_TOO_LARGE", "Response is too large");
    if (cell === null) return { type: "null" };
    if (typeof cell === "bigint") return { type: "integer", value: `${cell}` };
    if (typeof cell === "number") return { type: "float", value: cell };
    if (typeof cell === "string") return { type: "text", value: cell };
    return { type: "blob", base64: Buffer.from(cell).toString("base64").replace(/=+$/, "") };
  }
}

function argumentsOf({ args, named_args }: Statement, names: readonly (string | null)[]): Cell[] {
  const given = args.length + named_args.length;
  if (given !== names.length) {
    throw new HranaError("ARGS_INVALID", `Arguments are invalid: expected ${names.length}, found ${given}`);
  }
  return names.map((name, i) => {
    const found =
      name === null || name.startsWith("?")
        ? args[i]
        : named_args.find((named) => named.name === name || named.name === name.slice(1))?.value;
    if (!found) throw new HranaError("ARGS_INVALID", `Arguments are invalid: value for parameter ${name} not found`);
    return decode(found);
  });
}

function decode(value: Value): Cell {
  if (value.type === "null") return null;
  if (value.type === "blob") return Buffer.from(value.base64, "base64");
  return value.type === "integer" ? BigInt(value.value) : value.value;
}

/** sqld gives only SQLite's primary codes, and finds syntax errors with its own parser. */
function wireError(error: unknown): { message: string; code: string } {
  const { message, code = "" } = error as { message: string; code?: string };
  if (error instanceof HranaError) return { message, code };
  if (message.endsWith("syntax error")) return { message, code: "SQL_PARSE_ERROR" };
  return { message: `SQLite error: ${message}`, code: /^SQLITE_[A-Z]+/.exec(code)?.[0] ?? "SQLITE_UNKNOWN" };
}
