/** Just enough of SQL's shape to find parameters and the items of a select list. The database checks the rest. */
import type { DialectName } from "../../schema/catalog.ts";
import { tokensOf } from "../database/split.ts";

export interface Token {
  readonly kind: "word" | "quoted" | "string" | "number" | "parameter" | "symbol";
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** A token, or a pair of round brackets with what they hold. */
export interface Node extends Token {
  readonly inner?: readonly Node[];
}

/** Tokens that the script splitter leaves in pieces. A colon after an operand is a slice or a JSON key, as in `a[1:n]`. */
const compound =
  /(?<![\p{L}\w'"\])]):[\p{L}_][\p{L}\w]*(\.[\p{L}_][\p{L}\w]*)?|\d[\w.]*|\.\d+|[?$]\d+|::|\|\||->>?|[<>!=]=|<>|'(?:[^']|'')*'|"(?:[^"]|"")*"/uy;

export function tokenize(sql: string, dialect: DialectName): Token[] {
  const tokens: Token[] = [];
  for (const { start, end: pieceEnd } of tokensOf(sql, dialect)) {
    if (start < (tokens.at(-1)?.end ?? 0)) continue;
    compound.lastIndex = start;
    const text = compound.exec(sql)?.[0] ?? sql.slice(start, pieceEnd);
    tokens.push({ kind: kindOf(text), text, start, end: start + text.length });
  }
  return tokens;
}

function kindOf(text: string): Token["kind"] {
  if (/^(e?'|\$\D)/i.test(text)) return "string";
  if (/^["`[]./s.test(text)) return "quoted";
  if (/^:[^:]/.test(text)) return "parameter";
  if (/^\.?\d/.test(text)) return "number";
  return /^[a-z_\u0080-\uffff]/i.test(text) ? "word" : "symbol";
}

export function nest(tokens: readonly Token[]): Node[] {
  const levels: Node[][] = [[]];
  for (const token of tokens) {
    const level = levels.at(-1) as Node[];
    if (token.text === "(") {
      const inner: Node[] = [];
      level.push({ ...token, inner });
      levels.push(inner);
    } else if (token.text === ")" && levels.length > 1) levels.pop();
    else level.push(token);
  }
  return levels[0] as Node[];
}

/** The nodes themselves, then those inside every pair of brackets. */
export function levelsOf(nodes: readonly Node[]): (readonly Node[])[] {
  return [nodes, ...nodes.flatMap(({ inner }) => (inner ? levelsOf(inner) : []))];
}

/** Whether a node is one of these keywords or symbols, which are given in capitals with spaces between. */
export function is(node: Token | undefined, choices: string): boolean {
  return (node?.kind === "word" || node?.kind === "symbol") && choices.split(" ").includes(node.text.toUpperCase());
}

export function nameOf(node: Token | undefined): string | undefined {
  if (node?.kind === "word") return node.text;
  return node?.kind === "quoted" ? node.text.slice(1, -1).replaceAll('""', '"') : undefined;
}

export function splitAt(nodes: readonly Node[], choices: string): Node[][] {
  const parts: Node[][] = [[]];
  for (const node of nodes) {
    if (is(node, choices)) parts.push([]);
    else parts.at(-1)?.push(node);
  }
  return parts;
}

export interface SelectItem {
  readonly expression: readonly Node[];
  readonly alias?: string;
}

/** What a statement gives: its RETURNING list, or one select list for each arm of a compound. */
export function selectLists(statement: readonly Node[]): SelectItem[][] {
  const returning = splitAt(statement, "RETURNING")[1];
  if (returning) return [splitAt(returning, ",").map(itemOf)];
  return splitAt(statement, "UNION INTERSECT EXCEPT").map((arm) => {
    const rest = splitAt(arm, "SELECT")[1] ?? [];
    const end = rest.findIndex((node, i) => is(node, "FROM WHERE GROUP ORDER LIMIT") && !is(rest[i - 1], "DISTINCT"));
    const start = is(rest[0], "DISTINCT ALL") ? (is(rest[1], "ON") ? 3 : 1) : 0;
    return splitAt(rest.slice(start, end < 0 ? undefined : end), ",").map(itemOf);
  });
}

function itemOf(nodes: readonly Node[]): SelectItem {
  const [before, last] = [nodes.at(-2), nodes.at(-1)];
  if (is(before, "AS")) return { expression: nodes.slice(0, -2), alias: nameOf(last) };
  const afterOperand =
    before && (before.inner || before.kind !== "symbol") && !is(before, "AND OR NOT IS IN LIKE GLOB COLLATE OVER FROM");
  const aliased = afterOperand && nameOf(last) !== undefined && !is(last, "END NULL ISNULL NOTNULL");
  return aliased ? { expression: nodes.slice(0, -1), alias: nameOf(last) } : { expression: nodes };
}

/** The expression behind one of `count` output columns, or undefined for a column that a `*` brings. */
export function expressionAt(items: readonly SelectItem[], index: number, count: number): readonly Node[] | undefined {
  const stars = items.flatMap(({ expression }, i) => (is(expression.at(-1), "*") ? i : []));
  const fromEnd = items.length - (count - index);
  if (index < (stars[0] ?? items.length)) return items[index]?.expression;
  return fromEnd > (stars.at(-1) ?? items.length) ? items[fromEnd]?.expression : undefined;
}

/** The name, in capitals, of the function of which the expression is one call, with any FILTER and OVER. */
export function calledFunction(expression: readonly Node[]): string | undefined {
  const [name, brackets, ...rest] = expression;
  const trailing = rest.length % 2 === 0 && rest.every((node, i) => i % 2 === 1 || is(node, "FILTER OVER"));
  return name?.kind === "word" && brackets?.inner && trailing ? name.text.toUpperCase() : undefined;
}
