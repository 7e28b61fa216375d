import type { Driver, SqlValue, Statement } from "../../worker/drivers/driver.ts";

/** What the mock needs from an engine. Calls may overlap: each runs whole, in the order in which they were made. */
export interface MemoryDatabase {
  readonly driver: Driver;
  /** Runs a migration: any number of statements, without results. */
  script(sql: string): Promise<void>;
  /** Runs one statement, and gives its rows as the engine's own client would. */
  query(sql: string, parameters: readonly SqlValue[]): Promise<Record<string, unknown>[]>;
  /** Runs inserts atomically, and checks foreign keys only after the last. It throws a `DriverError`. */
  load(statements: readonly Statement[]): Promise<void>;
  /** Remembers the data as it is now, and gives a function that brings it back. */
  snapshot(): Promise<() => Promise<void>>;
  close(): Promise<void>;
}
