import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeEach, vi } from "vitest";
import { run } from "../../cli/program.ts";

/** Runs each test of a file in an empty folder of its own, where there is no config. */
export function inEmptyFolders(): void {
  const start = process.cwd();
  const root = mkdtempSync(join(tmpdir(), "querygate-test-"));
  beforeEach(() => process.chdir(mkdtempSync(join(root, "case-"))));
  afterAll(() => {
    process.chdir(start);
    rmSync(root, { recursive: true, force: true });
  });
}

export function write(files: Record<string, string | Uint8Array>): void {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  }
}

/** The command line, in this process. */
async function querygate(...args: string[]): Promise<{ code: number; output: string }> {
  const lines: string[] = [];
  const spies = (["log", "error"] as const).map((name) =>
    vi.spyOn(console, name).mockImplementation((line) => lines.push(line)),
  );
  try {
    return { code: await run(args), output: lines.join("\n") };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

/** Gives the output, and fails with it unless the exit code is the expected one. */
export async function expectExit(expected: number, ...args: string[]): Promise<string> {
  const { code, output } = await querygate(...args);
  if (code !== expected) throw new Error(`Exit code ${code}, not ${expected}:\n${output}`);
  return output;
}

/** The ways to reach a database: the engine to open, and which of its URLs to use. */
export const routes = [
  { route: "a SQLite file", engine: "libsql", url: "url" },
  { route: "a libSQL server", engine: "libsql", url: "driverUrl" },
  { route: "Postgres", engine: "postgres", url: "url" },
] as const;
