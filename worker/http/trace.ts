import type { GatewayError } from "../../schema/errors.ts";
import type { SqlValue } from "../drivers/driver.ts";
import type { BoundStatement } from "../execute/execute.ts";

/** `plan` covers bind, authorize and compile, all of which a known shape skips. */
export type Stage = "authenticate" | "parse" | "plan" | "execute" | "encode";

export interface QueryEvent {
  /** Also sent to the client, as `X-Request-Id`. */
  readonly requestId: string;
  readonly status: number;
  /** What was sent to the database: nothing for a request that was refused first, or answered from the cache. */
  readonly statements: readonly LoggedStatement[];
  /** How many times they were sent. */
  readonly attempts: number;
  readonly durationMs: number;
  /** Milliseconds in each stage that was reached. */
  readonly timings: Readonly<Partial<Record<Stage, number>>>;
  /** What the client was told. */
  readonly error?: GatewayError | undefined;
  /** What the client was not told: the driver's error, or an exception. Its text may quote data. */
  readonly cause?: unknown;
}

export interface LoggedStatement {
  readonly sql: string;
  /** Absent for the gateway's own statements, such as the one that records an idempotency key. */
  readonly step?: number | undefined;
  /** Only with `logValues`. */
  readonly parameters?: readonly SqlValue[];
}

/** Gathers what happens to one request. The clock is read only if someone will look at the timings. */
export class Trace {
  readonly requestId: string = crypto.randomUUID();
  statements: readonly BoundStatement[] = [];
  attempts = 0;
  readonly #timings: Partial<Record<Stage, number>> = {};
  readonly #started: number | undefined;
  #stage: Stage = "authenticate";
  #entered: number;

  constructor(timed: boolean) {
    this.#started = timed ? performance.now() : undefined;
    this.#entered = this.#started ?? 0;
  }

  /** Ends the stage that is running. */
  enter(stage: Stage): void {
    if (this.#started === undefined) return;
    const now = performance.now();
    this.#timings[this.#stage] = now - this.#entered;
    this.#stage = stage;
    this.#entered = now;
  }

  finish(status: number, error: GatewayError | undefined, withValues: boolean): QueryEvent {
    this.enter(this.#stage);
    return {
      requestId: this.requestId,
      status,
      statements: withValues ? this.statements : this.statements.map(({ sql, step }) => ({ sql, step })),
      attempts: this.attempts,
      durationMs: this.#entered - (this.#started ?? 0),
      timings: this.#timings,
      error,
      cause: error?.cause,
    };
  }
}
