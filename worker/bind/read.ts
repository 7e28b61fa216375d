/** Steps that read, or that run a function or a `.sql` file. */
import type { Column } from "../../schema/catalog.ts";
import type * as wire from "../../schema/request.ts";
import { refusal, type Scope } from "./binder.ts";
import { selectOf, sourceOf } from "./construct.ts";
import { bindPage } from "./page.ts";
import { bindCount, bindExists, bindQuery, limitedTo } from "./query.ts";
import { bindNamed, bindRoutine, scalarCall } from "./routines.ts";
import { storedColumn } from "./rows.ts";
import type { RawStep, ReadStep, Take } from "./steps.ts";
import { hasSubquery } from "./traverse.ts";
import type { Layout, Select } from "./tree.ts";
import { boolean } from "./types.ts";

export function bindRead(node: wire.SelectStep, scope: Scope, path: string): ReadStep {
  const { take = "all" } = node;
  if (take === "count") return valueStep(bindCount(node, scope, path), "count");
  if (take === "exists") {
    return valueStep(
      selectOf([], [{ op: "exists", select: bindExists(node, scope, path), type: boolean, nullable: false }]),
      "exists",
    );
  }
  const query = bindQuery(node, scope, path);
  return typeof take === "object"
    ? bindPage(query, take, scope, path)
    : rowsStep(scope, query.select, query.layout, take);
}

function valueStep(select: Select, label: string): ReadStep {
  return { op: "read", select, layout: { op: "leaf", column: 0, label }, take: "one", guards: [] };
}

/** Fetches one row more than may be returned, so that a result is never cut short unnoticed. */
function rowsStep({ binder }: Scope, select: Select, layout: Layout, take: Take): ReadStep {
  const most = { all: binder.limits.rows + 1, one: 2, first: 1 }[take];
  return { op: "read", select: limitedTo(select, most), layout, take, guards: [] };
}

export function bindRun({ target }: wire.RunStep, scope: Scope, stepPath: string): ReadStep | RawStep {
  const path = `${stepPath}.target`;
  const call: RawStep["call"] =
    target.op === "named"
      ? { op: "named", ...bindNamed(target, scope, path) }
      : { op: "function", ...bindRoutine(target, scope, path, ["scalar", "table", "procedure"]) };
  const { writes, single, columns: declared = {} } = call.op === "named" ? call.query : call.routine;
  if (call.op === "function" && call.routine.kind === "scalar") {
    return { ...valueStep(selectOf([], [scalarCall(call)]), call.name), writes };
  }

  const id = scope.binder.nextId();
  const columns = Object.values<Column>(declared).map((column) => storedColumn(id, column));
  const layout: Layout = {
    op: "object",
    fields: Object.keys(declared).map((key, column) => [key, { op: "leaf", column, label: `${call.name}.${key}` }]),
  };
  if (call.op === "function" && call.routine.kind === "procedure") {
    if (call.args.some((arg) => arg && hasSubquery(arg))) {
      throw refusal("unsupported", `${path}.args`, "a procedure cannot take a subquery; read it in an earlier step");
    }
    return { op: "raw", call, columns, layout, take: "first", guards: [] };
  }
  const take = single ? "first" : "all";
  if (call.op === "named" && writes) {
    if (scope.binder.dialect === "sqlite" && columns.some(({ type }) => type.kind === "bytes")) {
      throw refusal(
        "unsupported",
        path,
        `on SQLite, a .sql file that writes cannot return bytes; return their hex() in ${call.name}`,
      );
    }
    return { op: "raw", call, columns, layout: columns.length > 0 ? layout : undefined, take, guards: [] };
  }
  return { ...rowsStep(scope, selectOf([sourceOf(id, call)], columns), layout, take), writes };
}
