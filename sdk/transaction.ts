import { numberOf, planOf, type Reader, type Statement, type Token } from "./scope.ts";
import { type Fields, isObject, mapLeaves } from "./structure.ts";
import { Term } from "./term.ts";
import type { Derived, Pending, Result, Runnable, SingleRow } from "./types/row.ts";

export interface Transaction {
  /** Adds a step that gives a single row. Later steps can use the columns of what this returns. */
  add<S, Missing>(step: Pick<SingleRow<S, Missing>, "~single">): Derived<S, Missing>;
  /** Adds a step. Return what this returns to get its result. */
  add<T>(step: Runnable<T>): Pending<T>;
}

const misused = "A transaction cannot be async, and can return only what tx.add gave";

/** The callback only records steps, so there is nothing for it to await. */
export type Recorder<R> = (tx: Transaction) => R extends PromiseLike<unknown> ? "The callback cannot be async" : R;

/**
 * Steps that run in order, in one request, all or nothing. Its result is what the callback returns, with the result of
 * each step in the place of what `tx.add` gave. `db.transaction` builds one and runs it.
 */
export function transaction<const R>(record: Recorder<R>): Runnable<Result<R>> {
  const steps: [Token, unknown][] = [];
  const readers = new Map<unknown, Reader>();

  const register = (handle: unknown, read: Reader): unknown => {
    readers.set(handle, read);
    if (isObject(handle) || Array.isArray(handle)) {
      for (const [key, part] of Object.entries(handle))
        register(part, (results) => (read(results) as Fields)?.[key] ?? null);
    }
    return handle;
  };

  const add = (step: Statement): unknown => {
    if (Object.isFrozen(steps)) throw new TypeError(misused);
    const token = {};
    const index = steps.push([token, step]) - 1;
    let position = 0;
    const refer = (): Term => new Term({ op: "result", step: numberOf(token, 0), column: position++ });
    return register(step.singleRow ? mapLeaves(step.singleRow, refer) : {}, (results) => results[index]);
  };

  const resolve = (part: unknown, results: readonly unknown[]): unknown => {
    const read = readers.get(part);
    if (read) return read(results);
    if (part instanceof Term || part instanceof Promise || typeof (part as Statement)?.plan === "function")
      throw new TypeError(misused);
    if (Array.isArray(part)) return part.map((item) => resolve(item, results));
    if (!isObject(part)) return part;
    return Object.fromEntries(Object.entries(part).map(([key, field]) => [key, resolve(field, results)]));
  };

  const returned = record({ add: add as never });
  Object.freeze(steps);
  // A trial, so that a mistake in the returned value is found before anything is written.
  resolve(returned, []);

  const statement: Statement = {
    plan(scope) {
      const reads = steps.map(([token, step]) => {
        const read = planOf(step, scope);
        scope.bound.set(token, scope.steps.length - 1);
        return read;
      });
      return (results) =>
        resolve(
          returned,
          reads.map((read) => read(results)),
        );
    },
  };
  return statement as never;
}
