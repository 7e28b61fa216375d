import type { Result } from "../../schema/response.ts";
import type { Rows } from "../drivers/driver.ts";

/** Turns the rows of a plan's statements into one step's result. */
export type ResultReader = (results: readonly Rows[], context: ReadContext) => Result;

export interface ReadContext {
  readonly values: readonly unknown[];
  /** Counts rows against the limit of the whole response. */
  count(rows: number): void;
}
