import type * as wire from "../../schema/request.ts";
import { type Binder, countNode, overLimit, type Row, refusal, type Scope, type VisibleTable } from "./binder.ts";
import { bindRecursive, bindSetOperation } from "./compound.ts";
import { outputRef, predicate, sourceOf } from "./construct.ts";
import { resolve } from "./names.ts";
import { type BoundQuery, bindQuery } from "./query.ts";
import { bindNamed, bindRoutine, refuseWriting } from "./routines.ts";
import { namedRow, positionalRow, storedColumn, tableRow } from "./rows.ts";
import { refuseNested } from "./selection.ts";
import { matcher } from "./signature.ts";
import { type Expr, presenceColumn, type Relation, type Source } from "./tree.ts";
import { integer } from "./types.ts";

export interface BoundSource {
  readonly row: Row;
  /** The row after a left join, where it may be missing. */
  readonly optionalRow: Row;
  /** Call it once the query is bound: only then is it known whether anything asked if the row is there. */
  source(): Source;
}

export function bindSource(node: wire.Source, scope: Scope, path: string, previous?: () => BoundSource): BoundSource {
  const { binder } = scope;
  countSource(binder, path);
  const id = binder.nextId();
  switch (node.op) {
    case "table": {
      const table = resolveTable(binder, node.name, path);
      if (table.read === false) throw refusal("forbidden", path, `${node.name} cannot be read`);
      return boundSource(binder, { op: "table", name: node.name, table }, tableRow(binder, id, node.name, table));
    }
    case "query": {
      const query = bindQuery(node.query, scope, `${path}.query`);
      refuseNested(query.select.columns, `${path}.query`, "in a query that is used as a source");
      return boundSource(binder, { op: "select", select: query.select }, derivedRow(binder, id, query));
    }
    case "function": {
      const call = bindRoutine(node, scope, path, ["table"]);
      refuseWriting(call.name, call.routine, path);
      return boundSource(binder, { op: "function", ...call }, namedRow(id, node.name, call.routine.columns ?? {}));
    }
    case "named": {
      const call = bindNamed(node, scope, path);
      refuseWriting(call.name, call.query, path);
      return boundSource(binder, { op: "named", ...call }, namedRow(id, node.name, call.query.columns));
    }
    case "recursive":
      return bindRecursive(node, id, scope, path);
    case "previous":
      if (previous) return previous();
      throw refusal(
        "invalid_request",
        path,
        "only the step of a recursive query has previous rows, and not by a left join",
      );
    default:
      return bindSetOperation(node, id, scope, path);
  }
}

export function resolveTable(binder: Binder, name: string, path: string): VisibleTable {
  return resolve(binder.catalog.tables, name, "there is no table", path);
}

export function countSource(binder: Binder, path: string): void {
  countNode(binder, path);
  if (++binder.counts.sources > binder.limits.tables)
    throw overLimit(binder, "tables", path, "the step has too many sources");
}

function derivedRow(binder: Binder, id: number, query: BoundQuery): Row {
  const { columns } = query.select;
  const refs = columns.map((column, position) => outputRef(id, position, column));
  return positionalRow(id, refs, () => {
    const find = matcher(binder, columns);
    const key = query.key()?.map((expr) => refs[find(expr) ?? -1]);
    return key?.every((ref) => ref !== undefined) ? key : undefined;
  });
}

export function boundSource(binder: Binder, relation: Relation, row: Row): BoundSource {
  let marked = false;
  const optional = (expr: Expr): Expr => ({ ...expr, nullable: true });
  const witness = (): Expr => {
    const table = row.table?.kind === "table" ? row.table : undefined;
    const column = Object.values(table?.columns ?? {}).find(({ nullable }) => !nullable);
    marked ||= !column;
    return storedColumn(row.id, column ?? { name: presenceColumn, type: integer });
  };
  return {
    row,
    optionalRow: {
      ...row,
      column: (name, path) => optional(row.column(name, path)),
      present: () => predicate("isNotNull", witness()),
      key: () => row.key()?.map(optional),
    },
    source: () => ({
      ...sourceOf(row.id, relation),
      marked: marked || undefined,
      trusted: binder.trusted || undefined,
    }),
  };
}
