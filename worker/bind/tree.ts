/** A request after binding: every name resolved, every expression typed, and no text of the client's left in it. */
import type { NamedQuery, Routine, Table } from "../../schema/catalog.ts";
import type { DateUnit, Window } from "../../schema/request.ts";
import type { ValueType } from "../../schema/value-type.ts";
import type { Builtin } from "../builtins/builtin.ts";
import type { Inputs } from "../plan.ts";
import type { AbortReason } from "../sql/abort.ts";

export interface Typed {
  readonly type: ValueType;
  /** False is a promise; true only means that we cannot tell. */
  readonly nullable: boolean;
}

export type Expr = ColumnRef | Parameter | Call | Nested | (Typed & OtherExpr);

export interface ColumnRef extends Typed {
  readonly op: "column";
  readonly source: number;
  /** The name in SQL. */
  readonly name: string;
  /** Set where a client named a table's column. These are the references that masks apply to. */
  readonly named?: { readonly table: string; readonly column: string };
  /** What the column stands for, if a query computes it. */
  readonly bulk?: Bulk;
  readonly path?: string;
}

/** How large an expression is once the database has put the definitions of computed columns in their place. */
export interface Bulk {
  readonly nodes: number;
  /** The most that its text can be, in multiples of a stored value. */
  readonly growth: number;
}

export interface Parameter extends Typed {
  readonly op: "parameter";
  /** The value in its wire form. */
  readonly value: (inputs: Inputs) => unknown;
  /** Its index among the request's values or a rule's, or the claim that it is. */
  readonly index?: number;
  readonly claim?: string;
  /** Its type is only a guess from its value, until its place calls for another. */
  readonly flexible?: boolean;
  /** It is written to a column of its type. */
  readonly storing?: boolean;
  /** It is a LIKE or GLOB pattern, whose length some databases limit. */
  readonly pattern?: boolean;
  /** The values that it is put together from. */
  readonly parts?: readonly Parameter[];
  /** What it adds to a computed text; see `Bulk`. */
  readonly growth?: number;
  readonly path: string;
}

export interface Call extends Typed {
  readonly op: "call";
  readonly builtin: Builtin;
  readonly args: readonly Expr[];
  readonly unit?: DateUnit | undefined;
  /** The FTS5 column that is searched, by its names in SQL. */
  readonly searched?: { readonly table: string; readonly column: string } | undefined;
  readonly distinct?: boolean | undefined;
  readonly orderBy?: readonly Ordering[] | undefined;
  readonly over?: BoundWindow | undefined;
}

export interface BoundWindow {
  readonly partitionBy: readonly Expr[];
  readonly orderBy: readonly Ordering[];
  readonly frame?: Window["frame"];
}

/** Rows inside a row, which the database builds as JSON. */
export interface Nested extends Typed {
  readonly op: "nested";
  readonly select: Select;
  readonly many: boolean;
}

type OtherExpr =
  /** A column's default, as the catalog has it. */
  | { readonly op: "default"; readonly sql: string }
  | { readonly op: "collate"; readonly value: Expr; readonly collation: string }
  /** A constant of ours. */
  | { readonly op: "sql"; readonly sql: string }
  | { readonly op: "result"; readonly step: number; readonly column: number; readonly bulk?: Bulk }
  | { readonly op: "case"; readonly branches: readonly Branch[]; readonly otherwise?: Expr | undefined }
  | { readonly op: "cast"; readonly value: Expr }
  | { readonly op: "in"; readonly value: Expr; readonly list: Expr }
  | { readonly op: "inQuery"; readonly value: Expr; readonly select: Select }
  | { readonly op: "scalar" | "exists"; readonly select: Select }
  | ({ readonly op: "function" } & Invocation)
  /** True, or else the whole request fails and rolls back. */
  | { readonly op: "require"; readonly condition: Expr; readonly reason: AbortReason };

export interface Branch {
  readonly when: Expr;
  readonly result: Expr;
}

export interface Invocation {
  readonly name: string;
  readonly routine: Routine;
  /** One per parameter; undefined leaves it to its default. */
  readonly args: readonly (Expr | undefined)[];
}

export interface NamedInvocation {
  readonly name: string;
  readonly query: NamedQuery;
  /** One per part of the SQL; undefined where the part is text. */
  readonly args: readonly (Expr | undefined)[];
}

export interface Ordering {
  readonly by: Expr;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Select {
  /** The first has no `on`. A select may have none at all. */
  readonly sources: readonly Source[];
  /** Conditions that must all hold. */
  readonly where: readonly Expr[];
  /** Output `i` is named `columnName(i)`. */
  readonly columns: readonly Expr[];
  /** How many of the leading columns are group keys. Zero makes all rows one group. */
  readonly groupKeys?: number | undefined;
  readonly distinct?: boolean | undefined;
  readonly orderBy: readonly Ordering[];
  readonly limit?: Expr | undefined;
  readonly offset?: Expr | undefined;
}

export interface Source {
  /** Unique in the request; its alias is made from this. */
  readonly id: number;
  readonly relation: Relation;
  readonly left?: boolean | undefined;
  readonly on: readonly Expr[];
  /** Conditions on this source's own rows: a row rule, and what the error guard moves next to it. */
  readonly filter: readonly Expr[];
  /** The database must apply `filter` before anything else sees a row. */
  readonly fenced?: boolean | undefined;
  /** It needs the column `presenceColumn`, having none of its own that is never NULL. */
  readonly marked?: boolean | undefined;
  /** A rule named it, so no rule applies to it. */
  readonly trusted?: boolean | undefined;
}

export type Relation =
  | TableRelation
  | { readonly op: "select"; readonly select: Select }
  | { readonly op: "union" | "unionAll" | "intersect" | "except"; readonly selects: readonly Select[] }
  | { readonly op: "recursive"; readonly base: Select; readonly step: Select }
  | { readonly op: "previous"; readonly of: number }
  | ({ readonly op: "function" } & Invocation)
  | ({ readonly op: "named" } & NamedInvocation)
  | { readonly op: "rows"; readonly columns: readonly RowsColumn[] };

export interface TableRelation {
  readonly op: "table";
  readonly name: string;
  readonly table: Table;
}

/** One column of the rows that a request carries. */
export interface RowsColumn {
  readonly type: ValueType;
  readonly storing: boolean;
  /** In their wire form, one per row. */
  readonly cells: (inputs: Inputs) => readonly unknown[];
  /** Where the cell of a row is, and which column it is for. */
  readonly place: (row: number) => { readonly path: string; readonly subject: string };
}

/** How the columns of a select make up a result row. Numbers are positions among those columns. */
export type Layout =
  | { readonly op: "leaf"; readonly column: number; readonly label: string }
  | { readonly op: "nested"; readonly column: number; readonly row: Layout }
  | { readonly op: "tuple"; readonly items: readonly Layout[] }
  | {
      readonly op: "object";
      readonly fields: readonly (readonly [string, Layout])[];
      readonly when?: number | undefined;
    };

export const columnName = (position: number): string => `c${position}`;
export const presenceColumn = "_querygate_present";
