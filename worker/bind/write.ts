import type { Column } from "../../schema/catalog.ts";
import type * as wire from "../../schema/request.ts";
import { type Row, refusal, type Scope, type VisibleTable } from "./binder.ts";
import { bindCarriedRows } from "./carried-rows.ts";
import { defaultOf, outputRef, predicate, sourceOf } from "./construct.ts";
import { bindExpression, bindFilter } from "./expression.ts";
import { resolve } from "./names.ts";
import { countParameter } from "./parameters.ts";
import { bindQuery } from "./query.ts";
import { namedRow, storedColumn, tableRow } from "./rows.ts";
import { bindSelection } from "./selection.ts";
import { countSource, resolveTable } from "./source.ts";
import type { Conflict, DeleteStep, InsertStep, UpdateStep, WriteStep } from "./steps.ts";
import type { Expr, Source } from "./tree.ts";
import { assignable, comparable, convert } from "./types.ts";

type WriteNode = wire.InsertStep | wire.UpdateStep | wire.DeleteStep;

/** The table that a step writes. */
interface Written {
  readonly name: string;
  readonly table: VisibleTable;
  readonly row: Row;
  /** Sees the row. */
  readonly scope: Scope;
  readonly shared: Pick<WriteStep, "target" | "returning" | "take" | "expect" | "checks" | "guards">;
}

function bindWritten(node: WriteNode, outer: Scope, path: string): Written {
  const { binder } = outer;
  const name = node.table;
  countSource(binder, path);
  const table = resolveTable(binder, name, `${path}.table`);
  if (!table[node.op]) throw refusal("forbidden", path, `${name} allows no ${node.op}`);
  const row = tableRow(binder, binder.nextId(), name, table);
  const scope: Scope = { binder, rows: new Map([[node.as, row]]), own: new Set([row.id]) };

  if (node.returning && !table.read) throw refusal("forbidden", `${path}.returning`, `${name} cannot be read`);
  if (node.returning && table.kind === "fts5")
    throw refusal("unsupported", `${path}.returning`, "an FTS5 table cannot return rows");
  if (node.take && !node.returning) throw refusal("invalid_request", `${path}.take`, `${node.take}() needs returning`);
  const bound = (end: "min" | "max"): Expr | undefined => {
    const given = node.expect?.[end];
    return given && countParameter(binder, given.index, `${path}.expect.${end}`);
  };
  const shared: Written["shared"] = {
    target: { id: row.id, relation: { op: "table", name, table }, on: [], filter: [] },
    returning: node.returning && bindSelection(node.returning, scope, `${path}.returning`),
    take: node.take ?? "all",
    expect: node.expect && { min: bound("min"), max: bound("max") },
    checks: [],
    guards: [],
  };
  return { name, table, row, scope, shared };
}

function writable({ name, table }: Written, operation: "insert" | "update", key: string, path: string): Column {
  const column = resolve(table.columns, key, `${name} has no column`, path);
  if (!table[operation]?.includes(key))
    throw refusal("forbidden", path, `${name}.${key} cannot be written by an ${operation}`);
  return column;
}

function bindSet(entries: wire.UpdateStep["set"], written: Written, scope: Scope, path: string): Map<string, Expr> {
  const set = new Map<string, Expr>();
  for (const [i, [key, node]] of (entries ?? []).entries()) {
    const { type } = writable(written, "update", key, `${path}[${i}][0]`);
    if (set.has(key)) throw refusal("invalid_request", `${path}[${i}][0]`, `${key} is set twice`);
    set.set(key, assignable(scope.binder, bindExpression(node, scope, `${path}[${i}][1]`), type, `${path}[${i}][1]`));
  }
  return set;
}

function checkKey({ name, table }: Written, columns: readonly string[], path: string): void {
  for (const column of columns) resolve(table.columns, column, `${name} has no column`, path);
  if (
    !table.keys.some(
      (key) => key.columns.length === columns.length && key.columns.every((each) => columns.includes(each)),
    )
  ) {
    throw refusal("invalid_request", path, `(${columns.join(", ")}) is not a primary or unique key of ${name}`);
  }
}

export function bindInsert(node: wire.InsertStep, outer: Scope, path: string): InsertStep {
  const written = bindWritten(node, outer, path);
  if (node.rows && node.query) throw refusal("invalid_request", path, "an insert takes rows or a query, not both");
  const inserted = node.rows
    ? insertedRows(node.rows, written, outer, `${path}.rows`)
    : node.query && insertedQuery(node.query, written, outer, `${path}.query`);
  if (!inserted) throw refusal("invalid_request", path, "an insert needs rows or a query");
  const conflict = node.onConflict && bindConflict(node.onConflict, written, `${path}.onConflict`);
  return { op: "insert", ...written.shared, ...inserted, where: [], conflict };
}

type Inserted = Pick<InsertStep, "source" | "values">;

function insertedRows(node: wire.Rows, written: Written, scope: Scope, path: string): Inserted {
  const rows = bindCarriedRows(node, scope, path);
  const values = new Map<string, Expr>();
  for (const [position, key] of node.columns.entries()) {
    const column = writable(written, "insert", key, `${path}.columns[${position}]`);
    const value = rows.column(position, column.type, true, () => defaultOf(column));
    if (value) values.set(key, value);
  }
  return { source: rows.source(), values };
}

function insertedQuery(node: wire.Query, written: Written, scope: Scope, path: string): Inserted {
  const { binder } = scope;
  const { select, layout } = bindQuery(node, scope, path);
  const notFlat = (): Error =>
    refusal("invalid_request", `${path}.select`, "select an object with one expression for each column");
  if (layout.op !== "object" || layout.when !== undefined) throw notFlat();
  const id = binder.nextId();
  const values = new Map<string, Expr>();
  const columns = layout.fields.map(([key, field], position) => {
    if (field.op !== "leaf") throw notFlat();
    const at = `${path}.select.fields[${position}]`;
    const { type } = writable(written, "insert", key, `${at}[0]`);
    const value = assignable(binder, select.columns[position] as Expr, type, `${at}[1]`);
    values.set(key, { ...outputRef(id, position, value), type });
    return value;
  });
  return { source: sourceOf(id, { op: "select", select: { ...select, columns } }), values };
}

function bindConflict(node: NonNullable<wire.InsertStep["onConflict"]>, written: Written, path: string): Conflict {
  const { columns, update } = node;
  if (written.table.kind === "fts5") throw refusal("unsupported", path, "an FTS5 table has no key to conflict on");
  if (columns) checkKey(written, columns, `${path}.columns`);
  if (!update) return { columns };
  if (!columns) throw refusal("invalid_request", path, "an upsert must name the key that it conflicts on");
  if (!written.table.update) throw refusal("forbidden", `${path}.update`, `${written.name} allows no update`);
  if (written.scope.rows.has(update.as))
    throw refusal("invalid_request", `${path}.update.as`, `two sources are numbered ${update.as}`);

  const incoming = namedRow(written.scope.binder.nextId(), written.name, written.table.columns);
  const scope: Scope = { ...written.scope, rows: new Map([...written.scope.rows, [update.as, incoming]]) };
  const set = bindSet(update.set, written, scope, `${path}.update.set`);
  if (set.size === 0)
    throw refusal("invalid_request", `${path}.update.set`, "name a column to update, or use doNothing()");
  return {
    columns,
    update: { incoming: incoming.id, set, where: bindFilter(update.where, scope, `${path}.update.where`) },
  };
}

function bindWhere(node: wire.UpdateStep | wire.DeleteStep, { scope }: Written, path: string): readonly Expr[] {
  const where = bindFilter(node.where, scope, `${path}.where`);
  if (where.length === 0 && !node.all && !("rows" in node && node.rows)) {
    throw refusal("invalid_request", path, `${node.op} needs where(), or all() to touch every row`);
  }
  return where;
}

export function bindUpdate(node: wire.UpdateStep, outer: Scope, path: string): UpdateStep {
  const written = bindWritten(node, outer, path);
  const set = bindSet(node.set, written, written.scope, `${path}.set`);
  const where = [...bindWhere(node, written, path)];
  if (node.key && !node.rows) throw refusal("invalid_request", `${path}.key`, "a key goes with rows");
  const source = node.rows && updatedRows(node.rows, node.key, written, { set, where }, path);
  if (set.size === 0) {
    // A form that was saved unchanged still counts its rows, and `expect` still holds it to them.
    const key =
      written.table.update?.find((each) => !written.table.keys.some(({ columns }) => columns.includes(each))) ??
      written.table.update?.[0];
    if (key === undefined) throw refusal("invalid_request", path, "the update sets no column");
    set.set(key, storedColumn(written.row.id, written.table.columns[key] as Column));
  }
  return { op: "update", ...written.shared, source, set, where };
}

/** Adds what each of the rows sets, and the conditions that pair it with the row that it updates. */
function updatedRows(
  node: wire.Rows,
  givenKey: readonly string[] | undefined,
  written: Written,
  { set, where }: { set: Map<string, Expr>; where: Expr[] },
  stepPath: string,
): Source {
  const { binder } = written.scope;
  const path = `${stepPath}.rows`;
  const key = givenKey ?? written.table.keys.find(({ primary }) => primary)?.columns;
  if (!key)
    throw refusal("invalid_request", path, `${written.name} has no primary key; name the key that finds each row`);
  checkKey(written, key, `${stepPath}.key`);
  const rows = bindCarriedRows(node, written.scope, path);
  const positions = key.map((column) => node.columns.indexOf(column));
  const keyless = (): never => {
    throw refusal("invalid_request", `${path}.values`, `every row must give its key (${key.join(", ")})`);
  };
  binder.observe((values) => {
    const keys = (values[node.values.index] as unknown[][]).map((row) =>
      JSON.stringify(positions.map((i) => row[i] ?? keyless())),
    );
    if (new Set(keys).size < keys.length)
      throw refusal("invalid_value", `${path}.values`, "two rows have the same key");
    return true;
  });

  for (const [i, column] of key.entries()) {
    const stored = comparable(binder, written.row.column(column, path), path);
    const given = rows.column(positions[i] as number, stored.type, false, keyless) ?? keyless();
    where.push(predicate("eq", stored, convert(given, stored.type, binder.dialect)));
  }
  for (const [position, name] of node.columns.entries()) {
    if (key.includes(name)) continue;
    const column = writable(written, "update", name, `${path}.columns[${position}]`);
    if (set.has(name)) throw refusal("invalid_request", `${path}.columns[${position}]`, `${name} is set twice`);
    const value = rows.column(position, column.type, true, () => storedColumn(written.row.id, column));
    if (value) set.set(name, value);
  }
  return rows.source();
}

export function bindDelete(node: wire.DeleteStep, outer: Scope, path: string): DeleteStep {
  const written = bindWritten(node, outer, path);
  return { op: "delete", ...written.shared, where: bindWhere(node, written, path) };
}
