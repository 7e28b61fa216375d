import type { DialectName } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";
import type { SqlValue } from "../drivers/driver.ts";
import type { Inputs } from "../plan.ts";

export type Binding = (inputs: Inputs) => SqlValue;

/** One column of carried rows, ready to be bound. */
export interface CarriedColumn {
  readonly type: ValueType;
  readonly cells: (inputs: Inputs) => readonly SqlValue[];
}

/** Where the two dialects spell the same thing differently. Builtins keep their own SQL. */
export interface Dialect {
  readonly name: DialectName;
  /** Ends a subquery that the planner must not merge with the query around it. */
  readonly fence: string;
  /** The limit that is none. */
  readonly unlimited: string;
  readonly mostColumns: number;
  readonly mostArguments: number;
  /** How many selects may lie inside one another in the text of a statement. */
  readonly mostSubqueries: number;
  readonly jsonArray: string;

  /** For the binding at this position, counted from 0. */
  placeholder(position: number): string;
  /** The statement's parameters, from one value per binding. */
  parameters(values: SqlValue[]): SqlValue[];
  /** A bound value as an operand of its type. */
  typed(placeholder: string, type: ValueType): string;
  cast(sql: string, from: ValueType, to: ValueType): string;
  /** `list` is an operand of an array type, and may be NULL. */
  isIn(value: string, list: string, element: ValueType): string;
  /** A select of one column, with the items of such a list. */
  items(list: string, element: ValueType): string;
  /** A select of these columns, named by position. */
  carried(columns: readonly CarriedColumn[], bind: (binding: Binding) => string): string;

  /** The value in a form that loses nothing on its way to us, at the top level or `inJson`. */
  output(sql: string, type: ValueType, inJson: boolean): string;
  /** An aggregate that gives a JSON list of JSON rows, in the order in which they come. */
  jsonList(row: string): string;
  /** JSON from a subquery, as an item of a JSON array. */
  embedded(json: string): string;

  /** True, or an error that quotes the tag. */
  require(condition: string, tag: string): string;
  /** What an earlier step kept for this one. */
  kept(step: number, slot: number, type: ValueType): string;
}
