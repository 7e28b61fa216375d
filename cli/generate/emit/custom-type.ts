import ts from "typescript";
import { CliError } from "../../cli-error.ts";
import { stringLiteral } from "./syntax.ts";

/** What a type is made of besides other types and single tokens. Computed names, accessors and calls are absent. */
const typeParts: ReadonlySet<ts.SyntaxKind> = new Set([
  ts.SyntaxKind.QualifiedName,
  ts.SyntaxKind.PropertySignature,
  ts.SyntaxKind.IndexSignature,
  ts.SyntaxKind.Parameter,
  ts.SyntaxKind.TypeParameter,
  ts.SyntaxKind.PrefixUnaryExpression,
]);

/** Types that would swallow a following `| null` or `[]`. */
const looseTypes: ReadonlySet<ts.SyntaxKind> = new Set([
  ts.SyntaxKind.UnionType,
  ts.SyntaxKind.IntersectionType,
  ts.SyntaxKind.FunctionType,
  ts.SyntaxKind.ConstructorType,
  ts.SyntaxKind.ConditionalType,
  ts.SyntaxKind.TypeOperator,
  ts.SyntaxKind.TypeQuery,
]);

/**
 * A `typescript` override is the one piece of code that a config or a fetched document supplies. It must parse as one
 * type, and is printed anew from that parse, so nothing else can ride along.
 */
export function customType(source: string): string {
  const file = ts.createSourceFile("type.ts", `type T = ${source}`, ts.ScriptTarget.Latest, true);
  const [alias, ...rest] = file.statements;
  const type = alias && ts.isTypeAliasDeclaration(alias) ? alias.type : undefined;
  if (!type || rest.length > 0 || hasSyntaxErrors(file) || !isOnlyType(type)) {
    throw new CliError(`The override typescript = ${stringLiteral(source)} is not a TypeScript type.`);
  }
  const printed = printType(type, file);
  return looseTypes.has(type.kind) ? `(${printed})` : printed;
}

const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

export function printType(type: ts.Node, file = ts.createSourceFile("", "", ts.ScriptTarget.Latest)): string {
  const flatten = (node: ts.Node): void => ts.setEmitFlags(node, ts.EmitFlags.SingleLine).forEachChild(flatten);
  flatten(type);
  return printer.printNode(ts.EmitHint.Unspecified, type, file);
}

function hasSyntaxErrors(file: ts.SourceFile): boolean {
  return Boolean(ts.transpileModule(file.text, { reportDiagnostics: true }).diagnostics?.length);
}

function isOnlyType(node: ts.Node): boolean {
  const allowed = ts.isTypeNode(node) || ts.isToken(node) || typeParts.has(node.kind);
  return allowed && !node.forEachChild((child) => !isOnlyType(child));
}
