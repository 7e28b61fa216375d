import type { SqlValue } from "./drivers/driver.ts";
import type { ResultReader } from "./encode/reader.ts";

export type Claims = Readonly<Record<string, unknown>>;

/** All that differs between two requests of one shape. */
export interface Inputs {
  readonly values: readonly unknown[];
  /** Null for a caller who is signed out. */
  readonly claims: Claims | null;
}

/** A compiled request. It holds no value and no claim, so every request that `fits` can share it. */
export interface Plan {
  readonly statements: readonly PlannedStatement[];
  /** One per step. */
  readonly readers: readonly ResultReader[];
  readonly writes: boolean;
  /** It needs a transaction that can write, if only to the scratch table. */
  readonly usesScratch: boolean;
  /** The tables that the SQL reads or writes, those in rules included, by their names in the catalog. */
  readonly tables: ReadonlySet<string>;
  /** The answer may depend on the caller, or on SQL that we cannot see into: a claim, a function or a `.sql` file. */
  readonly personal: boolean;
  /** Whether these values lead to this same plan. Binding looks at a few, such as whether a number is whole. */
  fits(values: readonly unknown[]): boolean;
}

export interface PlannedStatement {
  readonly sql: string;
  readonly step: number;
  /** Checks each value against its type, and throws a `GatewayError` with its path if it does not fit. */
  parameters(inputs: Inputs): SqlValue[];
}
