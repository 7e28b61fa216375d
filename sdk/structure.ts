/**
 * A structure is what callbacks get and what `select` returns: objects and tuples, nested at will, whose leaves are
 * expressions or nested queries.
 */
import type { Selection } from "../schema/request.ts";
import type { Template } from "./scope.ts";
import { isQuery, type Term, toTerm } from "./term.ts";

/** What makes an object a whole row. It is kept beside the object, so `...row` spreads the columns and nothing else. */
export interface Whole {
  /** The row is null unless this is true. */
  readonly when?: Term | undefined;
  /** Gives the row its relations. */
  readonly relate?: ((row: Fields) => void) | undefined;
}

export type Fields = Record<string, unknown>;

const wholes = new WeakMap<object, Whole>();

export function wholeOf(row: object): Whole {
  return wholes.get(row) ?? {};
}

export function createRow(fields: readonly (readonly [string, unknown])[], whole: Whole): Fields {
  const row = Object.fromEntries(fields);
  wholes.set(row, whole);
  whole.relate?.(row);
  return row;
}

export function isObject(value: unknown): value is Fields {
  return Object.prototype.toString.call(value) === "[object Object]";
}

/** Visits leaves in the order that the query format counts them. `present` is for a structure that may be missing. */
export function mapLeaves(structure: unknown, replace: (leaf: unknown) => unknown, present?: Term): unknown {
  if (Array.isArray(structure)) return structure.map((item) => mapLeaves(item, replace, present));
  if (!isObject(structure)) return replace(structure);
  const { when, relate } = wholeOf(structure);
  const whole = { when: when ? (replace(when) as Term) : present, relate };
  return createRow(
    Object.entries(structure).map(([key, field]) => [key, mapLeaves(field, replace, present)]),
    whole,
  );
}

/** A private copy of what a callback selected, with its plain values made expressions. */
export function capture(selected: unknown): unknown {
  return mapLeaves(selected, (leaf) => (isQuery(leaf) ? leaf : toTerm(leaf)));
}

export function toSelection(structure: unknown): Template<Selection> {
  if (Array.isArray(structure)) return { op: "tuple", items: structure.map(toSelection) };
  if (isQuery(structure)) return { op: (structure.clauses.take ?? "rows") as "first" | "rows", query: structure };
  if (!isObject(structure)) return structure as Term;
  return {
    op: "object",
    when: wholeOf(structure).when,
    fields: Object.entries(structure).map(([key, field]) => [key, toSelection(field)] as const),
  };
}

/** `structure` with its keys in the order of `model`, since queries are combined leaf by leaf and not by name. */
export function align(model: unknown, structure: unknown): unknown {
  const outline = (part: unknown): string =>
    Array.isArray(part) || isObject(part) ? `${Object.keys(part).sort()}` : "";
  if (outline(model) !== outline(structure)) {
    throw new TypeError(`Cannot combine (${outline(model)}) with (${outline(structure)})`);
  }
  if (Array.isArray(model)) return model.map((item, index) => align(item, (structure as unknown[])[index]));
  if (!isObject(model) || !isObject(structure)) return structure;
  const { when = wholeOf(model).when && toTerm(true), relate } = wholeOf(structure);
  return createRow(
    Object.entries(model).map(([key, field]) => [key, align(field, structure[key])]),
    { when, relate },
  );
}
