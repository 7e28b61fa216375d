import type { Step } from "../../schema/request.ts";
import type { StepShape } from "./allow-list.ts";

type Node = Readonly<Record<string, unknown>>;

/** Clauses read in the order of their SQL. Any key that is not listed follows, so none can be left out of a shape. */
const clauseOrder = ["op", "table", "from", "as", "joins", "set", "where", "groupBy", "having", "select", "orderBy"];

/**
 * Writes a step as text that a reviewer can read, and that two steps share only if a client that may send one could
 * have the effect of the other by choosing its values.
 */
export function shapeOf(step: Step): StepShape {
  const printer = new Printer();
  const { fixed, columns, expressions } = withoutOptionalParts(step);
  const clauses = fieldsOf(fixed).map(([key, value]) => [key, printer.field(key, value)]);
  // Each starts from the same numbering, so that its text does not depend on the others.
  const cells = expressions.map((expression) => printer.fork().print(expression)).filter((text) => text !== "?");
  return {
    step: Object.fromEntries(clauses),
    ...(columns.length > 0 && { columns: sortedSet(columns) }),
    ...(cells.length > 0 && { expressions: sortedSet(cells) }),
  };
}

export function sortedSet(items: readonly string[]): string[] {
  return [...new Set(items)].sort();
}

/** A form writes whichever fields were filled in or edited, so those are listed beside the step rather than in it. */
function withoutOptionalParts(step: Step): { fixed: Node; columns: string[]; expressions: readonly unknown[] } {
  if (step.op !== "insert" && step.op !== "update") return { fixed: step, columns: [], expressions: [] };
  const assignments = step.op === "update" ? (step.set ?? []) : [];
  const plain = assignments.filter(([, value]) => isValue(value));
  const computed = assignments.filter(([, value]) => !isValue(value)).sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    fixed: { ...step, rows: step.rows?.values, set: computed },
    columns: [...(step.rows?.columns ?? []), ...plain.map(([column]) => column)],
    expressions: step.rows?.expressions ?? [],
  };
}

/** An earlier step's result counts as a value: the client was sent it, and could as well send it back. */
function isValue(node: Node): boolean {
  return node.op === "value" || node.op === "result";
}

/** Leaves out what means the same as being absent, and puts the rest in one order. */
function fieldsOf(node: Node): [string, unknown][] {
  const rank = (key: string): number => (clauseOrder.includes(key) ? clauseOrder.indexOf(key) : clauseOrder.length);
  const isEmpty = (key: string, value: unknown): boolean =>
    (key === "set" || key === "joins") && (value as unknown[]).length === 0;
  return Object.entries(node)
    .filter(([key, value]) => value !== undefined && value !== false && !isEmpty(key, value))
    .sort(([a], [b]) => rank(a) - rank(b) || (a < b ? -1 : 1));
}

/** Keys whose lists hold pairs of a name and a node. */
function holdsPairs(key: string, value: unknown): value is [string, unknown][] {
  return ["set", "fields", "args"].includes(key) && Array.isArray(value) && value.every(Array.isArray);
}

class Printer {
  /** Sources are numbered as they are met, whatever numbers the client gave them. */
  readonly #sources: Map<unknown, string>;

  constructor(sources?: ReadonlyMap<unknown, string>) {
    this.#sources = new Map(sources);
  }

  fork(): Printer {
    return new Printer(this.#sources);
  }

  field(key: string, value: unknown): string {
    if (key === "as" || key === "source") return this.#source(value);
    if (!holdsPairs(key, value)) return this.print(value);
    return `{${value.map(([name, item]) => `${this.print(name)}: ${this.print(item)}`).join(", ")}}`;
  }

  print(json: unknown): string {
    // Anything but a plain word is quoted, so that no name can imitate the text around it.
    if (typeof json === "string") return /^[A-Za-z_]\w*$/.test(json) ? json : JSON.stringify(json);
    if (typeof json !== "object" || json === null) return String(json);
    if (Array.isArray(json)) return `[${json.map((item) => this.print(item)).join(", ")}]`;
    const node = json as Node;
    if (isValue(node)) return "?";
    if (node.op === "column") return `${this.#source(node.source)}.${this.print(node.name)}`;
    if (node.op === "table") return this.print(node.name);
    if (node.op === "object" && !node.when) return this.field("fields", node.fields);
    if (node.op === "call") return this.#call(node);
    const { op, ...rest } = node;
    const fields = this.#fields(rest).join(", ");
    return op === undefined ? `{${fields}}` : `${op}{${fields}}`;
  }

  #call({ op: _, name, args, ...rest }: Node): string {
    const printed = (args as unknown[]).map((argument) => this.print(argument));
    // A condition repeated for each item of a list is one shape, however long the list.
    const isJunction = name === "and" || name === "or";
    const parts = [...(isJunction ? new Set(printed) : printed), ...this.#fields(rest)];
    return `${this.print(name)}(${parts.join(", ")})`;
  }

  #fields(node: Node): string[] {
    return fieldsOf(node).map(([key, value]) => `${key}: ${this.field(key, value)}`);
  }

  #source(number: unknown): string {
    const name = this.#sources.get(number) ?? `t${this.#sources.size}`;
    this.#sources.set(number, name);
    return name;
  }
}
