/** The steps of a bound request. */
import type { Inputs } from "../plan.ts";
import type { Expr, Invocation, Layout, NamedInvocation, Select, Source, TableRelation } from "./tree.ts";

export type Step = ReadStep | WriteStep | RawStep;
export type WriteStep = InsertStep | UpdateStep | DeleteStep;

interface AnyStep {
  /** Conditions on the caller alone, which are checked before the step runs. */
  readonly guards: readonly Expr[];
}

/** `first` gives a row or null, and `one` fails unless there is exactly one. */
export type Take = "all" | "first" | "one";

export interface ReadStep extends AnyStep {
  readonly op: "read";
  readonly select: Select;
  readonly layout: Layout;
  readonly take: Take;
  readonly page?: Paging | undefined;
  /** It calls a function that may write. */
  readonly writes?: boolean | undefined;
}

export interface Paging {
  /** The select fetches one row more than this, to learn whether a next page exists. */
  readonly size: (values: Inputs["values"]) => number;
  /** The cursor that the request came with. */
  readonly after: (values: Inputs["values"]) => unknown;
  /** The sort keys are the select's columns from this position on. */
  readonly firstKey: number;
  readonly fingerprint: string;
  readonly total?: Select | undefined;
}

export type Target = Source & { readonly relation: TableRelation };

/** Expressions by the name of the column that they are written to, as the catalog knows it. */
export type Assignments = ReadonlyMap<string, Expr>;

interface Write extends AnyStep {
  readonly target: Target;
  readonly returning?: { readonly columns: readonly Expr[]; readonly layout: Layout } | undefined;
  readonly take: Take;
  /** Inclusive bounds on the number of rows written. */
  readonly expect?: { readonly min?: Expr | undefined; readonly max?: Expr | undefined } | undefined;
  /** Evaluated on each row once it is written. */
  readonly checks: readonly Expr[];
}

export interface InsertStep extends Write {
  readonly op: "insert";
  /** The rows that `values` refer to. */
  readonly source: Source;
  readonly values: Assignments;
  /** Evaluated on each row of `source`, before it is written. */
  readonly where: readonly Expr[];
  readonly conflict?: Conflict | undefined;
}

export interface Conflict {
  readonly columns: readonly string[] | undefined;
  /** `incoming` is the id by which the row that was to be inserted is known. */
  readonly update?:
    | { readonly incoming: number; readonly set: Assignments; readonly where: readonly Expr[] }
    | undefined;
}

export interface UpdateStep extends Write {
  readonly op: "update";
  /** Each row's own values, where the request carries them. */
  readonly source?: Source | undefined;
  readonly set: Assignments;
  readonly where: readonly Expr[];
}

export interface DeleteStep extends Write {
  readonly op: "delete";
  readonly where: readonly Expr[];
}

/** A procedure, or a `.sql` file that writes. Neither can stand inside another statement, so it runs as it is. */
export interface RawStep extends AnyStep {
  readonly op: "raw";
  readonly call: ({ readonly op: "function" } & Invocation) | ({ readonly op: "named" } & NamedInvocation);
  readonly columns: readonly Expr[];
  /** Undefined gives `{ count }`. */
  readonly layout: Layout | undefined;
  readonly take: Take;
}

/** Whether an upsert's update may leave the row with another key than the one that it was found by. */
export function movesKey({ relation }: Target, { columns = [], update }: Conflict): boolean {
  if (!update) return false;
  return columns.some((key) => {
    const value = update.set.get(key);
    const stays =
      value?.op === "column" && value.source === update.incoming && value.name === relation.table.columns[key]?.name;
    return relation.table.columns[key]?.generated || (value !== undefined && !stays);
  });
}

export function outputsOf(step: Step): readonly Expr[] {
  if (step.op === "read") return step.select.columns;
  return step.op === "raw" ? step.columns : (step.returning?.columns ?? []);
}
