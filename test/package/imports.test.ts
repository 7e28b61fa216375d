import { globSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join, posix } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };

const root = join(import.meta.dirname, "../..");

const mayImport = {
  schema: [],
  sdk: ["schema"],
  worker: ["schema", "sdk"],
  mock: ["schema", "sdk", "worker"],
  cli: ["schema", "sdk", "worker", "mock"],
  example: [],
};
const portable = ["schema", "sdk", "worker", "mock"];
const published = [...portable, "cli"];

function importsOf(file: string) {
  const source = ts.createSourceFile(file, readFileSync(join(root, file), "utf8"), ts.ScriptTarget.Latest);
  const found: { specifier: ts.Node | undefined; typeOnly: boolean }[] = [];
  const visit = (node: ts.Node) => {
    if (ts.isImportDeclaration(node)) {
      found.push({ specifier: node.moduleSpecifier, typeOnly: node.importClause?.isTypeOnly ?? false });
    } else if (ts.isExportDeclaration(node)) {
      found.push({ specifier: node.moduleSpecifier, typeOnly: node.isTypeOnly });
    } else if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword) {
      found.push({ specifier: node.arguments[0], typeOnly: false });
    } else if (ts.isImportTypeNode(node) && ts.isLiteralTypeNode(node.argument)) {
      found.push({ specifier: node.argument.literal, typeOnly: true });
    }
    ts.forEachChild(node, visit);
  };
  visit(source);
  return found.flatMap(({ specifier, typeOnly }) => {
    if (!specifier || !ts.isStringLiteral(specifier)) return [];
    const local = specifier.text.startsWith(".");
    const target = local ? posix.join(posix.dirname(file), specifier.text) : specifier.text;
    return { file, target, local, typeOnly };
  });
}

const folderOf = (path: string) => path.slice(0, path.indexOf("/"));
const packageOf = (specifier: string) => specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
const imports = globSync(`{${Object.keys(mayImport)}}/**/*.{ts,tsx}`, { cwd: root })
  .map((file) => file.replaceAll("\\", "/"))
  .flatMap(importsOf);
const from = (folders: string[]) => imports.filter(({ file }) => folders.includes(folderOf(file)));

/** The packages that running a file loads. */
function packagesBehind(entry: string) {
  const files = new Set([entry]);
  const packages = new Set<string>();
  for (const file of files) {
    for (const { target, local } of imports.filter((each) => each.file === file && !each.typeOnly)) {
      if (local) files.add(target);
      else packages.add(packageOf(target));
    }
  }
  return [...packages].sort();
}

test.for(Object.entries(mayImport))("%s imports only the folders beneath it", ([folder, allowed]) => {
  const local = from([folder]).filter((each) => each.local);
  expect(local).not.toEqual([]);
  expect(local.filter(({ target }) => ![folder, ...allowed].includes(folderOf(target)))).toEqual([]);
});

test("only the command line imports Node's modules", () => {
  expect(from(["cli"]).some(({ target }) => isBuiltin(target))).toBe(true);
  expect(from(portable).filter(({ target }) => isBuiltin(target))).toEqual([]);
});

test("the SDK loads no package, not even zod", () => {
  expect(packagesBehind("worker/index.ts")).toContain("zod");
  expect(packagesBehind("sdk/index.ts")).toEqual([]);
  expect(packagesBehind("sdk/tanstack.ts")).toEqual([]);
});

test("the published code imports every dependency, and nothing that is not one or a peer", () => {
  const external = from(published).filter(({ local, target }) => !local && !isBuiltin(target));
  const used = new Set(external.map(({ target }) => packageOf(target)));
  const dependencies = Object.keys(manifest.dependencies);
  const declared = [...dependencies, ...Object.keys(manifest.peerDependencies)];
  expect([...used].filter((name) => !declared.includes(name))).toEqual([]);
  expect(dependencies.filter((name) => !used.has(name))).toEqual([]);
});

test("the lockfile names no registry, so that it installs from any", () => {
  const { packages } = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));
  expect(Object.keys(packages).filter((path) => "resolved" in packages[path])).toEqual([]);
});
