/** Reads one named `.sql` file: its header of annotations, and its statement with `:name` for each value. */
import type { DialectName } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { CliError } from "../cli-error.ts";
import { is, levelsOf, type Node, nest, type Token, tokenize } from "../introspect/syntax.ts";
import type { TypeNamed } from "../introspect/type-names.ts";
import { type Header, readHeader } from "./header.ts";

/** One use of a parameter (`:country`) or a claim (`:user.id`). */
export interface Placeholder {
  /** Without the colon. */
  readonly name: string;
  readonly token: Token;
  /** It stands alone in `IN (…)`. */
  readonly list: boolean;
  /** `IS NULL` follows, which says nothing about its type. */
  readonly tested: boolean;
}

export interface SqlFile {
  readonly header: Header;
  readonly tokens: readonly Token[];
  readonly nodes: readonly Node[];
  readonly placeholders: readonly Placeholder[];
  /** Its own words change rows or lock them. */
  readonly writes: boolean;
  /** An error at an offset in the file, by default the start of the statement. */
  error(problem: string, offset?: number): CliError;
}

export const claimPrefix = "user.";

export function readSqlFile(path: string, text: string, dialect: DialectName, typeNamed: TypeNamed): SqlFile {
  const tokens = tokenize(text, dialect);
  while (is(tokens.at(-1), ";")) tokens.pop();
  const error = (problem: string, offset = tokens[0]?.start ?? 0): CliError => {
    const lines = text.slice(0, offset).split("\n");
    return new CliError(`${path}:${lines.length}:${(lines.at(-1)?.length ?? 0) + 1}: ${problem}`);
  };
  if (!is(tokens[0], "SELECT WITH VALUES TABLE ( INSERT UPDATE DELETE MERGE REPLACE")) {
    throw error("expected a SELECT, INSERT, UPDATE, DELETE or MERGE statement");
  }
  const placeholders = tokens.flatMap((token, i): Placeholder | [] => {
    if (is(token, ";")) throw error("a file holds one statement, and here is a second", tokens[i + 1]?.start);
    if ((dialect === "postgres" ? /^\$\d/ : /^([?$@]|:$)/).test(token.text)) {
      throw error("write a parameter as :name", token.start);
    }
    if (token.kind !== "parameter") return [];
    const name = token.text.slice(1);
    if (name.includes(".") && !name.startsWith(claimPrefix)) {
      throw error(`${token.text} is neither a parameter, as in :name, nor a claim, as in :user.name`, token.start);
    }
    const list = is(tokens[i - 2], "IN") && is(tokens[i - 1], "(") && is(tokens[i + 1], ")");
    const tested = is(tokens[i + 1], "IS") && is(tokens[is(tokens[i + 2], "NOT") ? i + 3 : i + 2], "NULL");
    return { name, token, list, tested };
  });
  const nodes = nest(tokens);
  const header = readHeader(text, tokens, typeNamed, error);
  return { header, tokens, nodes, placeholders, writes: levelsOf(nodes).some(changesRows), error };
}

function changesRows(nodes: readonly Node[]): boolean {
  return nodes.some((node, i) => {
    if (is(node, "UPDATE SHARE") && is(nodes[i - 1], "FOR KEY")) return true;
    // A statement starts a level or follows its WITH clause. Elsewhere these words may be names.
    const starts = i === 0 || (is(nodes[0], "WITH") && nodes[i - 1]?.inner !== undefined);
    return starts && (is(node, "INSERT UPDATE DELETE MERGE") || (is(node, "REPLACE") && is(nodes[i + 1], "INTO")));
  });
}

/** The statement without comments, in pieces that each know where in the file they came from. */
export function piecesOf<T>(
  file: SqlFile,
  fill: (placeholder: Placeholder) => T,
): { readonly piece: string | T; readonly offset: number }[] {
  return file.tokens.flatMap((token, i) => {
    const placeholder = file.placeholders.find((each) => each.token === token);
    const own = { piece: placeholder ? fill(placeholder) : token.text, offset: token.start };
    const previous = file.tokens[i - 1];
    if (!previous || previous.end === token.start) return own;
    // Postgres joins two strings that a line break parts.
    return [{ piece: previous.kind === "string" && token.kind === "string" ? "\n" : " ", offset: token.start }, own];
  });
}

/** What the database says about a file's statement. */
export interface Description {
  /** By placeholder name. For a list, the type of its elements. */
  readonly inputs: ReadonlyMap<string, ValueType | undefined>;
  readonly outputs: readonly Output[];
  /** It calls a function that may write. */
  readonly volatile: boolean;
}

export interface Output {
  readonly name: string;
  readonly type: ValueType | undefined;
  /** It is a plain column that is NOT NULL in its table. */
  readonly fromNotNull: boolean;
}

/** Checks statements against one database, and never runs them. `given` holds the input types that are already known. */
export interface Describer {
  describe(file: SqlFile, given: ReadonlyMap<string, ValueType>): Promise<Description>;
  close?(): void;
}
