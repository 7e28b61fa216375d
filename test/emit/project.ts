/** Throw-away projects that hold generated code. */
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

export const repository = join(import.meta.dirname, "../..");

export interface Project extends Disposable {
  readonly folder: string;
}

/** In it, `querygate` is this repository's source. */
export function createProject(files: Readonly<Record<string, string>>): Project {
  const folder = mkdtempSync(join(tmpdir(), "querygate-project-"));
  const tsconfig = {
    extends: join(repository, "tsconfig.json"),
    compilerOptions: { types: [] },
    include: ["."],
    exclude: ["node_modules"],
  };
  const all = { "package.json": '{ "type": "module" }', "tsconfig.json": JSON.stringify(tsconfig), ...files };
  for (const [name, text] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  symlinkSync(join(repository, "node_modules"), join(folder, "node_modules"), "junction");
  return { folder, [Symbol.dispose]: () => rmSync(folder, { recursive: true, force: true }) };
}
