import { numberOf, planOf, type Reader, type Statement, type Token } from "./scope.ts";
import { type Fields, isObject, mapLeaves } from "./structure.ts";
import { Term } from "./term.ts";
import type { Derived, Pending, Result, Runnable, SingleRow } from "./types/row.ts";

export interface Transaction {
  /** Adds a step that gives a single row. Later steps can use the columns of what this returns. */
  add<S, Missing>(step: SingleRow<S, Missing>): Derived<S, Missing>;
  /** Adds a step. Return what this returns to get its result. */
  add<T>(step: Runnable<T>): Pending<T>;
}

const tooLate = "A transaction's callback cannot be async, or add steps after it returns";

/** The callback only records steps, so there is nothing for it to await. */
export type Recorder<R> = (tx: Transaction) => R extends PromiseLike<unknown> ? "The callback cannot be async" : R;

/**
 * Steps that run in order, in one request, all or nothing. Its result is what the callback returns, with the result of
 * each step in the place of what `tx.add` gave. `db.transaction` builds one and runs it.
 */
export function transaction<const R>(record: Recorder<R>): Runnable<Result<R>> {
  const steps = new Map<Token, unknown>();
  const readers = new Map<unknown, Reader>();
  let open = true;

  const register = (handle: unknown, read: Reader): void => {
    readers.set(handle, read);
    if (handle instanceof Term) return;
    for (const [key, part] of Object.entries(handle as object)) {
      register(part, (results) => (read(results) as Fields | null)?.[key] ?? null);
    }
  };

  const add = (step: Statement): unknown => {
    if (!open) throw new TypeError(tooLate);
    const token = {};
    const index = steps.set(token, step).size - 1;
    let position = 0;
    const refer = (): Term => {
      const column = position++;
      return new Term((scope) => ({ op: "result", step: numberOf(scope, token, 0), column }));
    };
    const handle = step.singleRow ? mapLeaves(step.singleRow, refer) : {};
    register(handle, (results) => results[index]);
    return handle;
  };

  // Built now, so that a mistake in the returned value is found before anything is written.
  const resolver = (part: unknown): Reader => {
    const known = readers.get(part);
    if (known) return known;
    if (part instanceof Term || (part as Partial<Statement> | undefined)?.plan) {
      throw new TypeError("A transaction can return only what tx.add gave it");
    }
    if (!Array.isArray(part) && !isObject(part)) return () => part;
    const fields = Object.entries(part).map(([key, field]) => [key, resolver(field)] as const);
    return (results) =>
      Array.isArray(part)
        ? fields.map(([, read]) => read(results))
        : Object.fromEntries(fields.map(([key, read]) => [key, read(results)]));
  };

  const returned = record({ add } as Transaction);
  open = false;
  if (returned instanceof Promise) {
    // Its later steps fail for the same reason, which is reported here once.
    returned.catch(() => {});
    throw new TypeError(tooLate);
  }
  const resolve = resolver(returned);

  const statement: Statement = {
    plan(scope) {
      const reads = [...steps].map(([token, step]) => {
        const read = planOf(step, scope);
        scope.bound.set(token, [scope.steps.length - 1]);
        return read;
      });
      return (results) => resolve(reads.map((read) => read(results)));
    },
  };
  return statement as never;
}
