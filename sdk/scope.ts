/**
 * Building a query records a template of the wire format, with holes where numbers will go. Sending it fills them from
 * a `Scope`, which numbers sources and values as it meets them, so equal queries give equal text.
 */
import type { Expression, Step } from "../schema/request.ts";
import { encodeValue } from "../schema/values.ts";
import type { TableSource } from "./table.ts";

/** Stands for the rows handed to one call of a callback, or for one step of a transaction. */
export type Token = object;

export interface Scope {
  readonly steps: Step[];
  readonly values: unknown[];
  readonly uses: Use[];
  /** For each token in sight, the number of its first source, or the index of its step. */
  bound: Map<Token, number>;
  /** How many sources the current step has numbered. */
  sources: number;
}

/** Something that a request touches. Without `table` it is a function or a `.sql` file, which may touch any. */
export interface Use {
  readonly table?: TableSource;
  /** The index of the step that writes it. */
  readonly writtenBy?: number | undefined;
}

/** A `T` in which any part may be left for the scope to fill. */
export type Template<T> =
  | ((scope: Scope) => T)
  | { render(scope: Scope): T }
  | (T extends object ? { readonly [Key in keyof T]: Template<T[Key]> } : T);

export type Value = Extract<Expression, { op: "value" }>;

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
  if (!(runnable as Partial<Statement> | undefined)?.plan) throw new TypeError("Expected a query or a write");
  return (runnable as Statement).plan(scope);
}

export function render<T>(scope: Scope, template: Template<T>): T;
export function render(scope: Scope, template: unknown): unknown {
  if (typeof template === "function") return template(scope);
  if (Array.isArray(template)) return template.map((item) => render(scope, item));
  if (typeof template !== "object" || !template) return template;
  if ("render" in template) return (template as { render(scope: Scope): unknown }).render(scope);
  return Object.fromEntries(Object.entries(template).map(([key, field]) => [key, render(scope, field)]));
}

export function addStep(scope: Scope, step: Template<Step>): Reader {
  scope.sources = 0;
  const index = scope.steps.push(render<Step>(scope, step)) - 1;
  return (results) => results[index];
}

/**
 * It is encoded at once, so `undefined` throws where it was passed and a later change has no effect. Equal values get
 * an index each, or the data would show in the shape.
 */
export function toValue(value: unknown): Template<Value> {
  const encoded = encodeValue(value);
  return { op: "value", index: (scope) => scope.values.push(encoded) - 1 };
}

/** Binding is lexical: a query nested in itself hides its own outer rows, and only for as long as it is rendered. */
export function withRows<T>(scope: Scope, tokens: readonly Token[], first: number, template: Template<T>): T {
  const outer = scope.bound;
  scope.bound = new Map(outer);
  for (const token of tokens) scope.bound.set(token, first);
  const rendered = render<T>(scope, template);
  scope.bound = outer;
  return rendered;
}

export function numberOf(token: Token, position: number): Template<number> {
  return (scope) => {
    const first = scope.bound.get(token);
    if (first === undefined) throw new TypeError("A row was used outside its query or transaction");
    return first + position;
  };
}
