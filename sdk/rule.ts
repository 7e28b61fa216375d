/** Turns the callbacks of a policy into expressions of the query format. */
import type { Catalog } from "../schema/catalog.ts";
import type { Expression } from "../schema/request.ts";
import { infoLookup } from "./from-catalog.ts";
import { rowOf } from "./row-source.ts";
import { createScope, render, withRows } from "./scope.ts";
import { TableSource } from "./table.ts";
import { Term, toEntries, toTerm } from "./term.ts";

/** Claims are known only by their type, so every name is one. */
function createUser(): object {
  return new Proxy(
    {},
    {
      get: (_, name) =>
        typeof name === "string" ? new Term(name === "signedIn" ? { op: "claim" } : { op: "claim", name }) : undefined,
    },
  );
}

/** The row is source 0. With no table, the rule gets only `user`. */
export function recordRule(
  catalog: Catalog,
  table: string | undefined,
  rule: (...args: never[]) => unknown,
): { expression: Expression; values: unknown[] } {
  const token = {};
  const rows = table === undefined ? [] : [rowOf(new TableSource(table, infoLookup(catalog)), token, 0)];
  const condition = toTerm(rule(...([...rows, createUser()] as never[])));
  const scope = createScope();
  scope.sources = 1;
  return { expression: withRows<Expression>(scope, [token], 0, condition), values: scope.values };
}

export function recordAssignments(set: (user: never) => object): { set: [string, Expression][]; values: unknown[] } {
  const fields = set(createUser() as never);
  // In a client's write `undefined` means "leave it alone". Here that would hand the column to the client.
  for (const [column, field] of Object.entries(fields)) {
    if (field === undefined) throw new TypeError(`the value for ${JSON.stringify(column)} is undefined`);
  }
  const scope = createScope();
  scope.sources = 1;
  return { set: render<[string, Expression][]>(scope, toEntries(fields)), values: scope.values };
}
