import { readFileSync } from "node:fs";
import ts from "typescript";
import type { DialectName } from "../../schema/catalog.ts";

export interface Examples {
  /** A module that runs a page's examples in order, and exports `checks`: each result, with the one that the page shows. */
  readonly source: string;
  /** How many results the page shows. */
  readonly shown: number;
}

/** A block marked `ts postgres` is for that dialect alone. */
export function examplesOf(page: string, dialect: DialectName): Examples {
  const markdown = readFileSync(new URL(`../../docs/${page}`, import.meta.url), "utf8");
  const code = [...markdown.matchAll(/^```ts(?: (\w+))?\n(.*?)^```$/gms)]
    .filter(([, only = dialect]) => only === dialect)
    .map(([, , block]) => block)
    .join("\n");

  const file = ts.createSourceFile(page, code, ts.ScriptTarget.Latest, true);
  const statements = file.statements.map((statement) => {
    const comment = /^\n\/\/ =>(.*(?:\n\/\/.*)*)/.exec(code.slice(statement.end))?.[1];
    if (!comment || !ts.isExpressionStatement(statement)) return statement.getText();
    const text = statement.expression.getText();
    return `check(${JSON.stringify(text)}, ${text}, ${comment.replaceAll("\n//", "\n")});`;
  });
  const prelude = `
    export const checks: { code: string; actual: unknown; shown: unknown }[] = [];
    /** What the page shows must also fit the result's type. */
    const check = <T>(code: string, actual: T, shown: NoInfer<T>) => checks.push({ code, actual, shown });`;
  return { source: [prelude, ...statements].join("\n"), shown: code.split("// =>").length - 1 };
}
