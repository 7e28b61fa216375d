/** A policy's rules as data, and how one is bound to the row that it is asked about. */
import type { Catalog, Column, Table } from "../../schema/catalog.ts";
import type * as wire from "../../schema/request.ts";
import type { Binder, Row, Scope } from "../bind/binder.ts";
import { bindCondition, bindExpression } from "../bind/expression.ts";
import { tableRow } from "../bind/rows.ts";
import type { Assignments } from "../bind/steps.ts";
import type { Expr } from "../bind/tree.ts";
import { assignable } from "../bind/types.ts";
import { defaultLimits, type Limits } from "../limits.ts";

/** A condition on the caller, and on the row that is source 0. */
export interface Rule {
  /** Where it stands in the policy, such as `tables.invoice.read`. */
  readonly name: string;
  readonly expression: wire.Expression;
  readonly values: readonly unknown[];
}

/** Values that the server gives to columns. */
export interface SetRule {
  readonly name: string;
  readonly set: readonly (readonly [string, wire.Expression])[];
  readonly values: readonly unknown[];
}

/** An operation that is allowed. Each part that is absent allows everything. */
export interface Operation {
  readonly where?: Rule | undefined;
  readonly check?: Rule | undefined;
  readonly set?: SetRule | undefined;
}

/** An operation that is absent is not allowed. */
export interface TableRules {
  readonly read?: Operation | undefined;
  readonly insert?: Operation | undefined;
  readonly update?: Operation | undefined;
  readonly delete?: Operation | undefined;
  readonly masks: ReadonlyMap<string, Rule>;
}

export interface Rules {
  readonly catalog: Catalog;
  readonly tables: ReadonlyMap<string, TableRules>;
  readonly functions: ReadonlyMap<string, Operation>;
  readonly queries: ReadonlyMap<string, Operation>;
}

/** Rules, while they are applied to one request. */
export interface Enforcer extends Rules {
  nextId(): number;
}

/** The row that a rule is asked about: a source, some of whose columns may be about to change. */
export interface Subject {
  readonly id: number;
  readonly table: string;
  readonly override?: (key: string, column: Column) => Expr | undefined;
}

const unlimited: Limits = {
  ...defaultLimits,
  nodes: Infinity,
  tables: Infinity,
  listLength: Infinity,
  textGrowth: Infinity,
};

function ruleScope({ catalog, nextId }: Enforcer, values: readonly unknown[], subject?: Subject): Scope {
  const binder: Binder = {
    catalog,
    dialect: catalog.dialect,
    limits: unlimited,
    trusted: true,
    steps: [],
    values,
    counts: { nodes: 0, sources: 0, expanded: 0, repeated: 0 },
    used: new Set(),
    nextId,
    observe: (fact) => fact(values),
  };
  const table = subject && catalog.tables[subject.table];
  if (!subject || !table) return { binder, rows: new Map(), own: new Set() };
  const stored = tableRow(binder, subject.id, subject.table, table);
  const column: Row["column"] = (key, path) => {
    const current = stored.column(key, path);
    return subject.override?.(`${key}`, table.columns[key] as Column) ?? current;
  };
  return { binder, rows: new Map([[0, { ...stored, column }]]), own: new Set([subject.id]) };
}

/** Each use binds the rule afresh, so that its subqueries have sources of their own. */
export function bindRule(enforcer: Enforcer, rule: Rule, subject?: Subject): Expr {
  return bindCondition(rule.expression, ruleScope(enforcer, rule.values, subject), rule.name);
}

export function bindSetRule(enforcer: Enforcer, rule: SetRule | undefined, table: string): Assignments {
  if (!rule) return new Map();
  const scope = ruleScope(enforcer, rule.values);
  return new Map(
    rule.set.map(([key, node]) => {
      const path = `${rule.name}.${key}`;
      const { type } = (enforcer.catalog.tables[table] as Table).columns[key] as Column;
      return [key, assignable(scope.binder, bindExpression(node, scope, path), type, path)];
    }),
  );
}
