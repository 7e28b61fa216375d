/** The `--` comments of a `.sql` file: annotations, and above the statement its description. */
import type { ValueType } from "../../schema/value-type.ts";
import type { CliError } from "../cli-error.ts";
import type { Token } from "../introspect/syntax.ts";
import type { TypeNamed } from "../introspect/type-names.ts";

export interface Annotation {
  readonly tag: "param" | "claim" | "column";
  readonly name: string;
  /** `?` makes a parameter optional or a column nullable, and `!` makes a column never NULL. */
  readonly mark: string;
  readonly type: ValueType | undefined;
  readonly offset: number;
}

export interface Header {
  readonly comment: string | undefined;
  readonly annotations: readonly Annotation[];
  readonly flags: ReadonlySet<string>;
}

const flagNames = ["single", "reads", "writes"];
const usage = {
  param: "@param NAME[?] [TYPE]",
  claim: "@claim NAME TYPE",
  column: "@column NAME[!] [TYPE]",
} as const;

export function readHeader(
  text: string,
  tokens: readonly Token[],
  typeNamed: TypeNamed,
  error: (problem: string, offset: number) => CliError,
): Header {
  const description: string[] = [];
  const annotations: Annotation[] = [];
  const flags = new Set<string>();
  for (const { 1: line = "", index: offset } of text.matchAll(/^[ \t]*--[ \t]?(.*)/gm)) {
    if (tokens.some(({ start, end }) => start <= offset && offset < end)) continue;
    const [, tag, rest = ""] = /^\s*@(\w+)\s*(.*?)\s*$/.exec(line) ?? [];
    if (tag === undefined) {
      if (offset < (tokens[0]?.start ?? 0)) description.push(line.trimEnd());
    } else if (flagNames.includes(tag)) flags.add(tag);
    else if (tag === "param" || tag === "claim" || tag === "column") {
      const [, quoted, bare, mark = "", spelled] = /^(?:"(.+?)"|:?([^\s?!]+))([?!]?)(?:\s+(.+))?$/.exec(rest) ?? [];
      const name = quoted ?? bare;
      if (name === undefined || (mark === "!" && tag !== "column")) throw error(`expected ${usage[tag]}`, offset);
      const type = spelled === undefined ? undefined : typeNamed(spelled);
      if (spelled !== undefined && !type) throw error(`there is no type "${spelled}"`, offset);
      annotations.push({ tag, name, mark, type, offset });
    } else {
      const known = [...Object.keys(usage), ...flagNames].map((name) => `@${name}`).join(", ");
      throw error(`there is no annotation @${tag}. There are ${known}`, offset);
    }
  }
  return { comment: description.join("\n").trim() || undefined, annotations, flags };
}
