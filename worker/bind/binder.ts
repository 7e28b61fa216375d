import type { Catalog, DialectName, ExposedTable, Table } from "../../schema/catalog.ts";
import { type ErrorCode, type ErrorPlace, GatewayError } from "../../schema/errors.ts";
import { type Limits, limitExceeded } from "../limits.ts";
import type { Step } from "./steps.ts";
import type { Expr } from "./tree.ts";

/** A table as clients see it, or as rules do, without the policy's marks. */
export type VisibleTable = Table & Partial<ExposedTable>;

/** What binding one request, or one rule, keeps track of. */
export interface Binder {
  readonly catalog: Catalog & { readonly tables: Readonly<Record<string, VisibleTable>> };
  readonly dialect: DialectName;
  readonly limits: Limits;
  /** A rule is being bound: claims may appear, and its values are constants. */
  readonly trusted: boolean;
  /** The steps before this one. */
  readonly steps: readonly Step[];
  readonly values: readonly unknown[];
  /** What has been spent of the limits. */
  readonly counts: { nodes: number; sources: number; expanded: number; repeated: number };
  /** The indexes of the values that have been used. */
  readonly used: Set<number>;
  nextId(): number;
  /**
   * Lets the plan depend on a fact about the values. The plan is then reused only for values of which the same is
   * true, so this is the only way that binding may look at them.
   */
  observe<T extends string | number | boolean | undefined>(fact: (values: readonly unknown[]) => T): T;
}

/** A source, as the expressions in its query see it. */
export interface Row {
  readonly id: number;
  readonly table?: VisibleTable;
  column(name: string | number, path: string): Expr;
  /** True unless a left join found no row. */
  present(): Expr;
  /** Expressions that tell its rows apart, if the caller may see any. */
  key(): readonly Expr[] | undefined;
}

export interface Scope {
  readonly binder: Binder;
  /** By the numbers that the request gave them. */
  readonly rows: ReadonlyMap<number, Row>;
  /** The ids of the innermost query's sources. */
  readonly own: ReadonlySet<number>;
  /** Which of the calls that look at other rows may stand here. */
  readonly allows?: "aggregates" | "windows" | undefined;
}

export function placeOf(path: string): ErrorPlace {
  const step = /^steps\[(\d+)]/.exec(path)?.[1];
  return { path, step: step === undefined ? undefined : Number(step) };
}

export function refusal(code: ErrorCode, path: string, message: string): GatewayError {
  return new GatewayError(code, message, placeOf(path));
}

export function overLimit(binder: Binder, limit: keyof Limits, path: string, problem: string): GatewayError {
  return limitExceeded(binder.limits, limit, problem, placeOf(path));
}

export function countNode(binder: Binder, path: string): void {
  if (++binder.counts.nodes > binder.limits.nodes)
    throw overLimit(binder, "nodes", path, "the request has too many parts");
}
