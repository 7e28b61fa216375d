/** Writes at run time. types/write.ts has their types and their documentation. */
import type { Expression, Rows, Step } from "../schema/request.ts";
import { encodeValue } from "../schema/values.ts";
import { rowOf } from "./row-source.ts";
import { addStep, type Reader, type Scope, type Statement, type Template, type Token, withRows } from "./scope.ts";
import type { Callback, Select } from "./select.ts";
import { capture, type Fields, toSelection } from "./structure.ts";
import type { TableSource } from "./table.ts";
import { narrowed, Term, toEntries, toTerm } from "./term.ts";
import type { Bounds } from "./types/write.ts";

interface Clauses {
  readonly op: "insert" | "update" | "delete";
  readonly table: TableSource;
  readonly tokens: readonly Token[];
  readonly rows?: Template<Rows>;
  readonly query?: Select;
  readonly key?: readonly string[];
  readonly set?: readonly (readonly [string, Term])[];
  readonly where?: Term;
  readonly all?: boolean;
  /** With `set`, an upsert: `set` and `where` then belong to its conflict branch. */
  readonly conflict?: { readonly columns?: string[] };
  readonly selected?: unknown;
  readonly take?: "first" | "one";
  readonly expect?: { readonly min?: Term; readonly max?: Term };
}

export class Write implements Statement {
  declare readonly clauses: Clauses;

  constructor(clauses: Clauses) {
    this.clauses = clauses;
  }

  get singleRow(): unknown {
    return this.clauses.take && this.clauses.selected;
  }

  with(changes: Partial<Clauses>): Write {
    return new Write({ ...this.clauses, ...changes });
  }

  /** The second row is the one that an upsert tried to insert. */
  record(callback: Callback, toClauses: (result: unknown) => Partial<Clauses>): Write {
    const { table, tokens } = this.clauses;
    const token = {};
    return this.with({
      tokens: [...tokens, token],
      ...toClauses(callback(rowOf(table, token, 0), rowOf(table, token, 1))),
    });
  }

  values(rows: Fields | readonly Fields[]): Write {
    return this.with({ rows: toRows([rows].flat()) });
  }

  rows(rows: readonly Fields[], key?: readonly string[]): Write {
    return this.values(rows).with({ key: key && [...key] });
  }

  from(query: Select): Write {
    return this.with({ query });
  }

  onConflict(callback?: Callback): Write {
    const names = Object.fromEntries(this.clauses.table.info.columns.map((name) => [name, name]));
    return this.with({ conflict: { columns: callback && ([callback(names)].flat() as string[]) } });
  }

  doNothing(): Write {
    return this;
  }

  doUpdate(set: readonly string[] | Callback, where?: Callback): Write {
    const upsert = this.set(
      typeof set === "function"
        ? set
        : (_, incoming) => Object.fromEntries(set.map((name) => [name, toTerm((incoming as Fields)[name])])),
    );
    return where ? upsert.where(where) : upsert;
  }

  set(fields: Fields | Callback): Write {
    return this.record(typeof fields === "function" ? fields : () => fields, (set) => ({
      set: toEntries(set as Fields),
    }));
  }

  where(callback: Callback): Write {
    return this.record(callback, (condition) => ({ where: narrowed(this.clauses.where, condition) }));
  }

  all(): Write {
    return this.with({ all: true });
  }

  expect(count: number | Bounds): Write {
    const { min, max } = typeof count === "object" ? count : { min: count, max: count };
    if ((min ?? max) === undefined) throw new TypeError("Expected a number of rows");
    return this.with({ expect: Object.fromEntries(toEntries({ min, max })) });
  }

  returning(callback: Callback = (row) => row): Write {
    return this.record(callback, (selected) => ({ selected: capture(selected) }));
  }

  one(): Write {
    return this.with({ take: "one" });
  }

  first(): Write {
    return this.with({ take: "first" });
  }

  plan(scope: Scope): Reader {
    const { op, table, tokens, rows, query, key, set, where, all, conflict, selected, take, expect } = this.clauses;
    scope.uses.push({ table, writtenBy: scope.steps.length });
    const onConflict = conflict && { ...conflict, update: set && { as: 1, set, where } };
    const returning = selected && toSelection(selected);
    const step = {
      op,
      table: table.name,
      as: 0,
      rows,
      query,
      key,
      all,
      ...(conflict ? { onConflict } : { set, where }),
      returning,
      take,
      expect,
    };
    return addStep(scope, () => {
      scope.sources = conflict ? 2 : 1;
      return withRows<Step>(scope, tokens, 0, step as Template<Step>);
    });
  }
}

/** All the rows are one value, so their number is no part of the shape. */
function toRows(rows: readonly Fields[]): Template<Rows> {
  const given = new Set<string>();
  for (const row of rows) for (const key of Object.keys(row)) if (row[key] !== undefined) given.add(key);
  const columns = [...given].sort();
  const cells = rows.map((row) =>
    columns.map((column) => {
      const cell = Object.hasOwn(row, column) ? row[column] : undefined;
      return cell instanceof Term ? cell : cell === undefined ? { $absent: true } : encodeValue(cell);
    }),
  );

  return (scope) => {
    const expressions: Expression[] = [];
    // By identity, and then by text: `fn.now()` in every row is one expression.
    const indexes = new Map<Term | string, number>();
    const refer = (term: Term): object => {
      if (!indexes.has(term)) {
        const expression = term.render(scope);
        const text = JSON.stringify(expression);
        const index = indexes.get(text) ?? expressions.push(expression) - 1;
        indexes.set(term, index).set(text, index);
      }
      return { $expression: indexes.get(term) };
    };
    const values = cells.map((row) => row.map((cell) => (cell instanceof Term ? refer(cell) : cell)));
    return {
      columns,
      values: { op: "value", index: scope.values.push(values) - 1 },
      expressions: expressions[0] && expressions,
    };
  };
}

export function writeTo(op: Clauses["op"], table: unknown): Write {
  if (!(table as Partial<TableSource> | undefined)?.info) throw new TypeError("Expected a table");
  return new Write({ op, table: table as TableSource, tokens: [] });
}
