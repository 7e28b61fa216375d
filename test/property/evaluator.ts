/** Answers a wire query from rows in memory, by nested loops. It shares no code with the worker. */
import type { Call, Expression, Ordering, Query, Selection, Source } from "../../schema/request.ts";
import { aggregates, applyCast, applyFunction, compare, or, type Value } from "./model-functions.ts";
import type { World } from "./world.ts";

export interface Context {
  /** The current row of each source, or null where a left join found none. */
  sources: Record<number, object | null>;
  /** The rows behind this one, in a grouped query. */
  group?: Context[];
  /** Every row of the query, for window functions. */
  peers?: Context[];
  /** The last round of a recursive query. */
  previous?: object[];
}

const uniqueBy = <T>(items: T[], key: (item: T) => unknown = (item) => item): T[] => [
  ...Map.groupBy(items, (item) => JSON.stringify(key(item)))
    .values()
    .map((group) => group[0]),
];

/** Whether this holds an aggregate of its own query, and not only of a subquery or over a window. */
function aggregatesRows(node: unknown): boolean {
  if (typeof node !== "object" || node === null) return false;
  const { op, name, over } = node as Call;
  if (op === "call" && name in aggregates && !over) return true;
  return Object.entries(node).some(([key, child]) => key !== "query" && aggregatesRows(child));
}

export class Evaluator {
  readonly #world: World;
  readonly #values: unknown[];
  readonly #wholeDivisions: Set<Expression>;

  constructor(world: World, request: { values: unknown[]; wholeDivisions: Set<Expression> }) {
    this.#world = world;
    this.#values = request.values;
    this.#wholeDivisions = request.wholeDivisions;
  }

  rows(query: Query, outer: Context = { sources: {} }): unknown[] {
    let rows = this.#joined(query, outer).filter((row) => this.holds(query.where, row));
    if (query.groupBy) {
      const groups = Map.groupBy(rows, (row) => this.#key(query.groupBy, row));
      rows = [...groups.values()].map((group) => ({ ...group[0], group }));
    } else if (aggregatesRows(query.select)) {
      rows = [{ sources: outer.sources, group: rows }];
    }
    rows = rows.filter((row) => this.holds(query.having, row));
    for (const row of rows) row.peers = rows;
    const selected = this.#sorted(rows, query.orderBy).map((row) => this.select(query.select, row));
    const start = query.offset ? Number(this.value(query.offset, outer)) : 0;
    const end = query.limit ? start + Number(this.value(query.limit, outer)) : undefined;
    return (query.distinct ? uniqueBy(selected) : selected).slice(start, end);
  }

  select(selection: Selection, row: Context): unknown {
    switch (selection.op) {
      case "object":
        if (!this.holds(selection.when, row)) return null;
        return Object.fromEntries(selection.fields.map(([key, field]) => [key, this.select(field, row)]));
      case "tuple":
        return selection.items.map((item) => this.select(item, row));
      case "rows":
        return this.rows(selection.query, row);
      case "first":
        return this.rows(selection.query, row)[0] ?? null;
      default:
        return this.value(selection, row);
    }
  }

  holds(condition: Expression | undefined, row: Context): boolean {
    return condition === undefined || this.value(condition, row) === true;
  }

  value(expression: Expression, row: Context): Value {
    switch (expression.op) {
      case "column":
        return row.sources[expression.source]?.[expression.name] ?? null;
      case "value":
        return unwrap(this.#values[expression.index]);
      case "present":
        return row.sources[expression.source] !== null;
      case "cast":
        return applyCast(this.value(expression.value, row), expression.to);
      case "case": {
        const result = expression.branches.find(({ when }) => this.holds(when, row))?.result ?? expression.otherwise;
        return result ? this.value(result, row) : null;
      }
      case "in":
        return among(this.value(expression.value, row), this.#values[expression.list.index].map(unwrap));
      case "inQuery":
        return among(this.value(expression.value, row), this.rows(expression.query, row) as Value[]);
      case "scalar":
        return (this.rows(expression.query, row)[0] as Value) ?? null;
      case "exists":
        return this.rows(expression.query, row).length > 0;
      case "count":
        return this.rows(expression.query, row).length;
      case "call":
        return this.#call(expression, row);
      default:
        throw new Error(`the evaluator does not know ${expression.op}`);
    }
  }

  #joined(query: Query, outer: Context): Context[] {
    const extend = ({ sources }: Context, as: number, row: object | null) => ({ sources: { ...sources, [as]: row } });
    let rows = this.#source(query.from, outer).map((row) => extend(outer, query.as, row));
    for (const { kind, from, as, on } of query.joins ?? []) {
      const right = this.#source(from, outer);
      rows = rows.flatMap((left) => {
        const found = right.map((row) => extend(left, as, row)).filter((row) => this.holds(on, row));
        return found.length === 0 && kind === "left" ? [extend(left, as, null)] : found;
      });
    }
    return rows;
  }

  #source(source: Source, outer: Context): object[] {
    const rows = (query: Query, context = outer) => this.rows(query, context) as object[];
    const has = (list: object[], row: object) => list.some((other) => JSON.stringify(other) === JSON.stringify(row));
    switch (source.op) {
      case "table":
        return this.#world[source.name];
      case "query":
        return rows(source.query);
      case "unionAll":
        return source.queries.flatMap((query) => rows(query));
      case "union":
        return uniqueBy(source.queries.flatMap((query) => rows(query)));
      case "intersect":
      case "except":
        return source.queries
          .map((query) => uniqueBy(rows(query)))
          .reduce((left, right) => left.filter((row) => has(right, row) === (source.op === "intersect")));
      case "previous":
        return outer.previous;
      case "recursive": {
        const rounds = [rows(source.base)];
        while (rounds.length <= Number(this.value(source.maxDepth, outer))) {
          rounds.push(rows(source.step, { ...outer, previous: rounds.at(-1) }));
        }
        return rounds.flat();
      }
      default:
        throw new Error(`the evaluator does not know ${source.op}`);
    }
  }

  #call(call: Call, row: Context): Value {
    if (call.over) return this.#window(call, row);
    if (call.name in aggregates) return this.#aggregate(call, row.group);
    const args = call.args.map((arg) => this.value(arg, row));
    const result = applyFunction(call.name, args, call.unit);
    return result !== null && this.#wholeDivisions.has(call) ? Math.trunc(Number(result)) : result;
  }

  #aggregate({ name, args: [argument, separator], filter, orderBy, distinct }: Call, group: Context[]): Value {
    const rows = this.#sorted(group, orderBy).filter((row) => this.holds(filter, row));
    const values = rows.map((row) => (argument ? this.value(argument, row) : 1)).filter((value) => value !== null);
    if (values.length === 0 && name !== "count") return null;
    return aggregates[name](distinct ? uniqueBy(values) : values, separator && this.value(separator, rows[0]));
  }

  #window(call: Call, row: Context): Value {
    const { partitionBy = [], orderBy = [], frame = { unit: "groups", start: null, end: 0 } } = call.over;
    const partition = row.peers.filter((peer) => this.#key(partitionBy, peer) === this.#key(partitionBy, row));
    const rows = this.#sorted(partition, orderBy);
    const index = rows.indexOf(row);
    const keys = rows.map((peer) =>
      this.#key(
        orderBy.map(({ by }) => by),
        peer,
      ),
    );
    const groupOf = (position: number) => [...new Set(keys)].indexOf(keys[position]);
    const distance = (position: number) => {
      if (frame.unit === "rows") return position - index;
      if (frame.unit === "groups") return groupOf(position) - groupOf(index);
      const [here, there] = [row, rows[position]].map((peer) => this.value(orderBy[0].by, peer));
      if (here === there) return 0;
      // No offset reaches from a number to a NULL.
      return (here === null || there === null ? Infinity : Math.abs(here - there)) * Math.sign(position - index);
    };
    // In a range, every offset from a NULL means its peers.
    const reach = frame.unit === "range" && this.value(orderBy[0].by, row) === null ? 0 : 1;
    const start = frame.start === null ? -Infinity : frame.start * reach;
    const end = frame.end === null ? Infinity : frame.end * reach;
    const framed = rows.filter((_, position) => distance(position) >= start && distance(position) <= end);
    const at = (peer: Context | undefined) => (peer ? this.value(call.args[0], peer) : null);
    const number = (position: number) => (call.args[position] ? Number(this.value(call.args[position], row)) : 1);
    switch (call.name) {
      case "rowNumber":
        return index + 1;
      case "rank":
        return keys.indexOf(keys[index]) + 1;
      case "denseRank":
        return groupOf(index) + 1;
      case "ntile":
        return rows.map((_, position) => (position % number(0)) + 1).sort(compare)[index];
      case "lag":
        return at(rows[index - number(1)]);
      case "lead":
        return at(rows[index + number(1)]);
      case "firstValue":
      case "nthValue":
        return at(framed[number(1) - 1]);
      case "lastValue":
        return at(framed.at(-1));
      default:
        return this.#aggregate(call, framed);
    }
  }

  #key(expressions: Expression[], row: Context): string {
    return JSON.stringify(expressions.map((expression) => this.value(expression, row)));
  }

  #sorted(rows: Context[], orderBy: Ordering[] = []): Context[] {
    const keyed = rows.map((row) => ({ row, keys: orderBy.map(({ by }) => this.value(by, row)) }));
    keyed.sort((left, right) => {
      for (const [i, { descending, nulls = descending ? "first" : "last" }] of orderBy.entries()) {
        const [a, b] = [left.keys[i], right.keys[i]];
        if (a === b) continue;
        if (a === null || b === null) return (a === null) === (nulls === "first") ? -1 : 1;
        return descending ? compare(b, a) : compare(a, b);
      }
      return 0;
    });
    return keyed.map(({ row }) => row);
  }
}

/** A bigint, or a decimal sent as text, is a plain number here. Generated text never has a point in it. */
function unwrap(value): Value {
  if (typeof value === "string" && /^-?\d+\.\d+$/.test(value)) return Number(value);
  return value?.$bigint === undefined ? value : Number(value.$bigint);
}

function among(value: Value, list: Value[]): Value {
  return or(...list.map((item) => (value === null || item === null ? null : item === value)));
}
