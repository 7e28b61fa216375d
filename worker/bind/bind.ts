import type { ExposedCatalog } from "../../schema/catalog.ts";
import type * as wire from "../../schema/request.ts";
import type { Limits } from "../limits.ts";
import { type Binder, overLimit, refusal, type Scope } from "./binder.ts";
import { checkJoins } from "./joins.ts";
import { bindRead, bindRun } from "./read.ts";
import type { Step } from "./steps.ts";
import { bindDelete, bindInsert, bindUpdate } from "./write.ts";

export interface BoundRequest {
  readonly stage: "bound";
  readonly steps: readonly Step[];
  readonly limits: Limits;
  /** How many ids its sources have taken. */
  readonly ids: number;
  /** Whether other values would have been bound the same. */
  fits(values: readonly unknown[]): boolean;
}

/** Resolves names against what the policy exposes, gives every expression a type, and enforces the limits on size. */
export function bind(request: wire.Request, catalog: ExposedCatalog, limits: Limits): BoundRequest {
  const steps: Step[] = [];
  const facts: ((values: readonly unknown[]) => boolean)[] = [];
  let ids = 0;
  let values = request.values;
  const binder: Binder = {
    catalog,
    dialect: catalog.dialect,
    limits,
    trusted: false,
    steps,
    get values() {
      return values;
    },
    counts: { nodes: 0, sources: 0, expanded: 0, repeated: 0 },
    used: new Set(),
    nextId: () => ids++,
    observe: (fact) => {
      const found = fact(values);
      facts.push((others) => fact(others) === found);
      return found;
    },
  };

  if (request.steps.length > limits.steps) throw overLimit(binder, "steps", "steps", "the request has too many steps");
  if (request.isolation && request.isolation !== "serializable" && catalog.dialect === "sqlite") {
    throw refusal("unsupported", "isolation", "SQLite's transactions are always serializable");
  }
  for (const [index, node] of request.steps.entries()) {
    const path = `steps[${index}]`;
    binder.counts.sources = 0;
    const step = bindStep(node, { binder, rows: new Map(), own: new Set() }, path);
    checkJoins(binder, step, path);
    steps.push(step);
  }
  // The plan outlives the request, and must not keep its data.
  values = [];

  const fits = (others: readonly unknown[]): boolean => {
    try {
      return facts.every((holds) => holds(others));
    } catch {
      // Binding them afresh gives the error its right place.
      return false;
    }
  };
  return { stage: "bound", steps, limits, ids, fits };
}

function bindStep(node: wire.Step, scope: Scope, path: string): Step {
  switch (node.op) {
    case "select":
      return bindRead(node, scope, path);
    case "run":
      return bindRun(node, scope, path);
    case "insert":
      return bindInsert(node, scope, path);
    case "update":
      return bindUpdate(node, scope, path);
    case "delete":
      return bindDelete(node, scope, path);
  }
}
