import type { DialectName } from "../../schema/catalog.ts";
const word = String.raw`[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*`;
const dollarTag = String.raw`\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$`;
const tokens: Record<DialectName, string> = {
  postgres: String.raw`--[^\n]*|/\*|[Ee]'(?:[^'\\]+|\\[^]|'')*'?|'[^']*'?|"[^"]*"?|${dollarTag}|${word}|\S`,
  sqlite: String.raw`--[^\n]*|/\*|'[^']*'?|"[^"]*"?|\x60[^\x60]*\x60?|\[[^\]]*\]?|${word}|\S`,
};
/** Everything but comments and space. An unclosed string runs to the end, for the database to complain about. */
export function* tokensOf(script: string, dialect: DialectName): Generator<{ text: string; start: number; end: number }> {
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
