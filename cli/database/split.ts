import type { DialectName } from "../../schema/catalog.ts";

export interface ScriptStatement {
  /** Without leading comments or the closing semicolon. */
  readonly sql: string;
  /** The line of the script on which it starts, from 1. */
  readonly line: number;
  /** Its first few bare words, in upper case and joined by spaces: `CREATE UNIQUE INDEX …`. */
  readonly opening: string;
}

const word = String.raw`[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*`;
const dollarTag = String.raw`\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$`;
const tokens: Record<DialectName, string> = {
  postgres: String.raw`--[^\n]*|/\*|[Ee]'(?:[^'\\]+|\\[^]|'')*'?|'[^']*'?|"[^"]*"?|${dollarTag}|${word}|\S`,
  sqlite: String.raw`--[^\n]*|/\*|'[^']*'?|"[^"]*"?|\x60[^\x60]*\x60?|\[[^\]]*\]?|${word}|\S`,
};

/** Splits at semicolons, except those in strings, names, comments, brackets and the bodies of triggers and routines. */
export function splitStatements(script: string, dialect: DialectName): ScriptStatement[] {
  const statements: ScriptStatement[] = [];
  let line = 1;
  let counted = 0;
  let current: { start: number; end: number; words: string[] } | undefined;
  let brackets = 0;
  let inBody = false;
  let previous = "";

  function finish(): void {
    if (!current) return;
    for (; counted < current.start; counted++) if (script[counted] === "\n") line++;
    statements.push({ sql: script.slice(current.start, current.end), line, opening: current.words.join(" ") });
    current = undefined;
  }

  for (const { text, start, end } of tokensOf(script, dialect)) {
    if (text === ";" && brackets === 0 && !inBody) {
      finish();
      continue;
    }
    const upper = text.length <= 16 ? text.toUpperCase() : "";
    current ??= { start, end, words: [] };
    current.end = end;
    if (current.words.length < 6 && /^[A-Z_]+$/.test(upper)) current.words.push(upper);
    if (text === "(") brackets++;
    else if (text === ")") brackets = Math.max(0, brackets - 1);
    else if (opensBody(dialect, previous, upper, current.words)) inBody = true;
    // The END of a CASE never follows a semicolon, and the END of a body always does, unless the body is empty.
    else if (upper === "END" && (previous === ";" || previous === "ATOMIC")) inBody = false;
    previous = upper;
  }
  finish();
  return statements;
}

function opensBody(dialect: DialectName, previous: string, token: string, words: readonly string[]): boolean {
  if (dialect === "postgres") return previous === "BEGIN" && token === "ATOMIC";
  return token === "BEGIN" && /^CREATE (TEMP |TEMPORARY )?TRIGGER/.test(words.join(" "));
}

/** Everything but comments and space. An unclosed string runs to the end, for the database to complain about. */
export function* tokensOf(
  script: string,
  dialect: DialectName,
): Generator<{ text: string; start: number; end: number }> {
  const pattern = new RegExp(tokens[dialect], "g");
  for (let match = pattern.exec(script); match; match = pattern.exec(script)) {
    const [text] = match;
    if (text === "/*") pattern.lastIndex = endOfComment(script, pattern.lastIndex, dialect);
    else if (!text.startsWith("--")) {
      if (text.length > 1 && text.startsWith("$")) {
        const close = script.indexOf(text, pattern.lastIndex);
        pattern.lastIndex = close < 0 ? script.length : close + text.length;
      }
      yield { text, start: match.index, end: pattern.lastIndex };
    }
  }
}

/** Block comments nest on Postgres only. */
function endOfComment(script: string, from: number, dialect: DialectName): number {
  const marks = dialect === "postgres" ? /\/\*|\*\//g : /\*\//g;
  marks.lastIndex = from;
  for (let depth = 1; depth > 0; ) {
    const mark = marks.exec(script);
    if (!mark) return script.length;
    depth += mark[0] === "/*" ? 1 : -1;
  }
  return marks.lastIndex;
}
