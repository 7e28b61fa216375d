/** Runs a list of statements on a node-postgres connection in one round trip: they are all sent, then one Sync. */
import type { Client, Connection, Submittable } from "pg";
import { DriverError, type ExecuteOptions, type Rows, type SqlValue, type Statement } from "./driver.ts";
import { describe, isPostgresReport, malformedReply, postgresError, replyTooLarge, timeIsUp } from "./failures.ts";
import type { PreparedStatements } from "./postgres-prepared.ts";

/** Statements to send, of which those from `first` up to `end` are the request's own. */
export interface Script {
  readonly statements: readonly Statement[];
  readonly first: number;
  readonly end: number;
}

/** What we keep for one connection. It runs one script at a time. */
export class Session {
  /** The connection is in an unknown state, and must be closed. */
  broken = false;
  readonly #client: Client;
  #running: Pipeline | undefined;

  constructor(client: Client) {
    this.#client = client;
    // Without a listener, a dropped connection would end the process.
    client.on("error", (error) => this.#running?.abandon(error));
    // Ahead of node-postgres, which may answer an earlier query's end by sending ours.
    client.connection.prependListener("readyForQuery", () => this.#running?.ready());
  }

  /**
   * Steps in front of node-postgres's parser, once the connection has its final stream. The parser buffers a row of any
   * size, and what it throws on a malformed message would end the process.
   */
  watchStream(): void {
    const { stream } = this.#client.connection;
    const parsers = stream.listeners("data");
    stream.removeAllListeners("data");
    stream.on("data", (chunk: Uint8Array) => {
      this.#running?.receive(chunk.length);
      if (this.broken) return;
      try {
        for (const parse of parsers) parse.call(stream, chunk);
      } catch {
        this.broken = true;
        stream.destroy(malformedReply());
      }
    });
  }

  run(script: Script, options: ExecuteOptions, prepared?: PreparedStatements): Promise<Rows[]> {
    return new Promise((resolve, reject) => {
      const { signal } = options;
      const abort = (): void => pipeline.abandon(timeIsUp("lost"));
      const pipeline = new Pipeline(script, options, prepared, (outcome, inStep) => {
        signal?.removeEventListener("abort", abort);
        this.#running = undefined;
        this.broken ||= !inStep;
        if (outcome instanceof DriverError) reject(outcome);
        else resolve(outcome);
      });
      signal?.addEventListener("abort", abort);
      this.#running = pipeline;
      this.#client.query(pipeline);
    });
  }
}

/** `inStep` says that the server has finished with the script, so the connection can take another. */
type Settle = (outcome: Rows[] | DriverError, inStep: boolean) => void;

/** node-postgres calls `submit`, then a `handle…` method for each message. No Describe is sent: every cell stays text. */
class Pipeline implements Submittable {
  /** node-postgres sets this to clear the timer of its `query_timeout`. */
  callback: (() => void) | undefined;
  readonly #script: Script;
  readonly #options: ExecuteOptions;
  readonly #prepared: PreparedStatements | undefined;
  readonly #results: Rows[] = [];
  #settle: Settle | undefined;
  #rows: SqlValue[][] = [];
  #bytes = 0;
  #bytesAtLastRow = 0;
  #sent = false;
  #refusal: DriverError | undefined;

  constructor(script: Script, options: ExecuteOptions, prepared: PreparedStatements | undefined, settle: Settle) {
    this.#script = script;
    this.#options = options;
    this.#prepared = prepared;
    this.#settle = settle;
  }

  submit(connection: Connection): void {
    if (!this.#settle) return;
    this.#sent = true;
    // The socket of a Worker cannot be corked.
    connection.stream.cork?.();
    for (const name of this.#prepared?.startScript() ?? []) connection.close({ type: "S", name }, true);
    this.#script.statements.forEach(({ sql, parameters }, position) => {
      let name = this.#prepared?.nameOf(sql);
      if (name === undefined) {
        name = this.#prepared?.add(sql, position) ?? "";
        connection.parse({ name, text: sql, types: [] }, true);
      }
      connection.bind({ statement: name, values: parameters as string[] }, true);
      connection.execute(null, true);
    });
    connection.sync();
    connection.stream.uncork?.();
  }

  /** A read stops at the limit. A write drops its rows and goes on, to learn whether it was committed. */
  receive(bytes: number): void {
    const { maxBytes, writes } = this.#options;
    if (writes && this.#bytes - this.#bytesAtLastRow > maxBytes) {
      this.abandon(new DriverError("lost", `one row of the database's reply is larger than ${maxBytes} bytes`));
    }
    this.#bytes += bytes;
    if (!writes && this.#bytes > maxBytes) this.abandon(replyTooLarge(maxBytes));
  }

  handleDataRow({ fields }: { fields: SqlValue[] }): void {
    this.#bytesAtLastRow = this.#bytes;
    if (this.#bytes <= this.#options.maxBytes) this.#rows.push(fields);
  }

  handleCommandComplete(): void {
    this.#results.push(this.#rows);
    this.#rows = [];
  }

  handleEmptyQuery(): void {
    this.handleCommandComplete();
  }

  handleError(error: unknown): void {
    if (!isPostgresReport(error)) {
      this.abandon(error);
      return;
    }
    const { first, end } = this.#script;
    const position = this.#results.length;
    this.#prepared?.forgetAddedFrom(position);
    // It is a refusal only once the server says that it is ready again, which a dying one never does.
    this.#refusal = postgresError(error, position >= first && position < end ? position - first : undefined);
  }

  /** node-postgres skips this after an error, so `Session` calls `ready` in both cases. */
  handleReadyForQuery(): void {}

  ready(): void {
    if (!this.#sent) return;
    const { statements, first, end } = this.#script;
    const { maxBytes } = this.#options;
    if (this.#refusal) this.#finish(this.#refusal, true);
    else if (this.#results.length !== statements.length) this.abandon(malformedReply());
    else this.#finish(this.#bytes > maxBytes ? replyTooLarge(maxBytes) : this.#results.slice(first, end), true);
  }

  abandon(error: unknown): void {
    const message = this.#refusal?.message ?? describe(error);
    if (!this.#sent) this.#finish(new DriverError("unreachable", message), false);
    else this.#finish(error instanceof DriverError ? error : new DriverError("lost", message), false);
  }

  #finish(outcome: Rows[] | DriverError, inStep: boolean): void {
    const settle = this.#settle;
    this.#settle = undefined;
    this.callback?.();
    settle?.(outcome, inStep);
  }

  // Nothing that we send asks for these.
  handleRowDescription(): void {}

  handlePortalSuspended(): void {
    this.abandon(malformedReply());
  }

  handleCopyInResponse(): void {
    this.abandon(malformedReply());
  }

  handleCopyData(): void {
    this.abandon(malformedReply());
  }
}
