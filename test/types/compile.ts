import { execFile } from "node:child_process";
import { join } from "node:path";

const compilers = { "5.9": "typescript", "7": "typescript7" } as const;

/** The compiler's errors in a project, as it prints them. Empty if there are none. */
export function typeErrors(version: keyof typeof compilers, project: string): Promise<string> {
  const tsc = join(import.meta.dirname, "../../node_modules", compilers[version], "bin/tsc");
  return new Promise((resolve) => {
    execFile(process.execPath, [tsc, "-p", project, "--pretty", "false"], (error, output) => {
      resolve(error ? output || error.message : "");
    });
  });
}
