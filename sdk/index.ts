export { type ErrorCode, GatewayError } from "../schema/errors.ts";
export { type Json, type JsonNull, jsonNull } from "../schema/values.ts";
export { avg, count, countDistinct, max, min, sum } from "./aggregates.ts";
export { changes, type ListCounts, listChanges } from "./changes.ts";
export { createClient } from "./client.ts";
export type { Kind, Namespaced, RelationDefinition, Schema, TableDefinition } from "./definition.ts";
export * as fn from "./fn.ts";
export { functionsOf, queriesOf, tablesOf } from "./from-catalog.ts";
export { and, not, or, when } from "./logic.ts";
export { mergeReads } from "./merge.ts";
export { defineFunctions, defineQueries } from "./routines.ts";
export { from, insert, recursive, remove, toRequest, update } from "./statements.ts";
export { defineTables } from "./table.ts";
export { type Transaction, transaction } from "./transaction.ts";
export type { Aggregate, AggregateModifiers, Sortable, Windowed, WindowOptions } from "./types/aggregate.ts";
export type {
  Attempt,
  Client,
  ClientOptions,
  IterateOptions,
  RequestEvent,
  RunOptions,
  WireRequest,
} from "./types/client.ts";
export type { Branching, Case } from "./types/common-type.ts";
export type {
  ArrayExpr,
  BooleanExpr,
  ComparableExpr,
  Condition,
  Expr,
  HstoreExpr,
  JsonbExpr,
  NumberExpr,
  OrderedExpr,
  Ordering,
  SortKey,
  TextExpr,
} from "./types/expression.ts";
export type { Argument, Open, Typed, Yields } from "./types/operand.ts";
export type { CountedPage, First, LimitedQuery, Page, PageOptions, Query, Related } from "./types/query.ts";
export type {
  Pending,
  ResultOf,
  Row,
  RowCall,
  RowsCall,
  Runnable,
  ScalarCall,
  SingleRow,
  Table,
  Tables,
  WholeRow,
} from "./types/row.ts";
export type {
  Conflict,
  Count,
  Filterable,
  Filtered,
  Insert,
  Inserting,
  InsertRow,
  Returning,
  Update,
  UpdateRow,
  Write,
} from "./types/write.ts";
