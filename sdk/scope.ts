/**
 * Building a query records closures. Sending it runs them against a `Scope`, which numbers sources and values in the
 * order it meets them, so equal queries give equal text however they were put together.
 */
import type { Expression, Step } from "../schema/request.ts";
import type { TableSource } from "./table.ts";

/** Stands for the rows handed to one call of a callback, or for one step of a transaction. */
export type Token = object;

export interface Scope {
  readonly steps: Step[];
  readonly values: unknown[];
  readonly uses: Use[];
  /** The source numbers, or the step index, of each token in sight. */
  bound: Map<Token, readonly number[]>;
  /** How many sources the current step has numbered. */
  sources: number;
}

/** Something that a request touches. Without `table` it is a function or a `.sql` file, which may touch any. */
export interface Use {
  readonly table?: TableSource;
  /** The index of the step that writes it. */
  readonly writtenBy?: number | undefined;
}

export type Render<T> = (scope: Scope) => T;

/** Picks a statement's result out of the decoded results of its request. */
export type Reader = (results: readonly unknown[]) => unknown;

/** What every `Runnable` is at run time. */
export interface Statement {
  /** Adds its steps to the request. */
  plan(scope: Scope): Reader;
  /** If it gives a single row: that row's structure, for later steps to refer to. */
  readonly singleRow?: unknown;
}

export function createScope(): Scope {
  return { steps: [], values: [], uses: [], bound: new Map(), sources: 0 };
}

export function planOf(runnable: unknown, scope: Scope): Reader {
  if (!(runnable as Partial<Statement> | undefined)?.plan) throw new TypeError("Expected a query or a complete write");
  return (runnable as Statement).plan(scope);
}

export function addStep(scope: Scope, render: Render<Step>): Reader {
  scope.sources = 0;
  const index = scope.steps.push(render(scope)) - 1;
  return (results) => results[index];
}

/** Equal values get an index each, or the data would show in the shape. */
export function addValue(scope: Scope, encoded: unknown): Extract<Expression, { op: "value" }> {
  return { op: "value", index: scope.values.push(encoded) - 1 };
}

/** Binding is lexical: a query nested in itself hides its own outer rows, and only for as long as it is rendered. */
export function withRows<T>(scope: Scope, tokens: readonly Token[], numbers: readonly number[], render: () => T): T {
  const outer = scope.bound;
  scope.bound = new Map(outer);
  for (const token of tokens) scope.bound.set(token, numbers);
  const rendered = render();
  scope.bound = outer;
  return rendered;
}

export function numberOf(scope: Scope, token: Token, position: number): number {
  const number = scope.bound.get(token)?.[position];
  if (number === undefined) throw new TypeError("A row was used outside the query or transaction that it belongs to");
  return number;
}
