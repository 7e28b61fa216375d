import type * as wire from "../../schema/request.ts";
import { countNode, refusal, type Scope } from "./binder.ts";
import { checkSelectedValues } from "./bulk.ts";
import { bindCondition, bindExpression } from "./expression.ts";
import { bindQuery, limitedTo } from "./query.ts";
import type { Expr, Layout } from "./tree.ts";
import { json } from "./types.ts";

export interface BoundSelection {
  readonly columns: readonly Expr[];
  readonly layout: Layout;
}

/** Flattens a selection into columns, and keeps its structure aside. The client's keys go only into the layout. */
export function bindSelection(selection: wire.Selection, scope: Scope, selectionPath: string): BoundSelection {
  const { binder } = scope;
  const columns: Expr[] = [];

  const visit = (node: wire.Selection, label: string, path: string): Layout => {
    switch (node.op) {
      case "object": {
        countNode(binder, path);
        if (new Set(node.fields.map(([key]) => key)).size < node.fields.length) {
          throw refusal("invalid_request", path, "two fields have the same key");
        }
        const when = node.when && columns.push(bindCondition(node.when, scope, `${path}.when`)) - 1;
        const fields = node.fields.map(
          ([key, field], i) => [key, visit(field, key, `${path}.fields[${i}][1]`)] as const,
        );
        return { op: "object", fields, when };
      }
      case "tuple":
        countNode(binder, path);
        return {
          op: "tuple",
          items: node.items.map((item, i) => visit(item, `${label}[${i}]`, `${path}.items[${i}]`)),
        };
      case "rows":
      case "first": {
        const many = node.op === "rows";
        const query = bindQuery(node.query, scope, `${path}.query`);
        const select = limitedTo(query.select, many ? binder.limits.rows + 1 : 1);
        const column = columns.push({ op: "nested", select, many, type: json, nullable: !many }) - 1;
        return { op: "nested", column, row: query.layout };
      }
      default: {
        const expr = bindExpression(node, scope, path);
        const named = expr.op === "column" && expr.named;
        return { op: "leaf", column: columns.push(expr) - 1, label: named ? `${named.table}.${named.column}` : label };
      }
    }
  };

  const layout = visit(selection, "value", selectionPath);
  checkSelectedValues(binder, columns, selectionPath);
  return { layout, columns };
}

export function refuseNested(columns: readonly Expr[], path: string, where: string): void {
  if (columns.some(({ op }) => op === "nested")) {
    throw refusal(
      "unsupported",
      `${path}.select`,
      `nested rows cannot be selected ${where}; select them in the outermost query`,
    );
  }
}
