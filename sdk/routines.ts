/** Calls of functions, procedures and `.sql` files. One object serves as expression, source and step. */
import type { RunStep } from "../schema/request.ts";
import { type Namespaced, namespaced, type RoutineInfo } from "./definition.ts";
import type { RowSource } from "./row-source.ts";
import { addStep, render, type Scope, type Statement, type Template } from "./scope.ts";
import { createRow, type Fields } from "./structure.ts";
import { Term, toEntries } from "./term.ts";

type Target = RunStep["target"];

function invoke(op: Target["op"], name: string, overloads: readonly RoutineInfo[], args: Fields): Term {
  const given = Object.keys(args).filter((key) => args[key] !== undefined);
  const fitting = overloads.filter(
    ({ parameters = given, required = [] }) =>
      given.every((key) => parameters.includes(key)) && required.every((key) => given.includes(key)),
  );
  // If none fits, the gateway says why. If several do, their types decide there, so assume the one that writes.
  const candidates = fitting.length > 0 ? fitting : overloads;
  const writes = candidates.some((overload) => overload.writes);
  const columns = candidates.find((overload) => overload.columns)?.columns ?? [];

  const template = { op, name, args: toEntries(args) };
  const target = (scope: Scope): Target => {
    scope.uses.push({ writtenBy: writes ? scope.steps.length : undefined });
    return render<Target>(scope, template as Template<Target>);
  };
  const roles: RowSource & Statement = {
    source: target,
    createRow: (column, when) =>
      createRow(
        columns.map((key) => [key, column(key)]),
        { when },
      ),
    plan: (scope) => addStep(scope, { op: "run", target }),
  };
  return Object.assign(new Term(target as Term["template"]), roles);
}

/** `describe` runs only when a routine is called. */
export function createRoutines<Entry, Signatures>(
  op: Target["op"],
  entries: Readonly<Record<string, Entry>>,
  describe: (entry: Entry) => readonly RoutineInfo[],
): Namespaced<Signatures> {
  const create =
    (name: string) =>
    (args: Fields = {}): Term =>
      invoke(op, name, describe(entries[name] as Entry), args);
  return namespaced(entries, create) as Namespaced<Signatures>;
}

/** For generated code. */
export function defineFunctions<Signatures>(
  infos: Readonly<Record<string, readonly RoutineInfo[]>>,
): Namespaced<Signatures> {
  return createRoutines("function", infos, (overloads) => overloads);
}

/** For generated code. */
export function defineQueries<Signatures>(infos: Readonly<Record<string, RoutineInfo>>): Namespaced<Signatures> {
  return createRoutines("named", infos, (info) => [info]);
}
