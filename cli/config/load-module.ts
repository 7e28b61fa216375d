import { readFile } from "node:fs/promises";
import { relative } from "node:path";
import { createJiti } from "jiti";
import { CliError, messageOf } from "../cli-error.ts";

/** Hears of each of the user's files that is read, for `--watch`. */
export type OnRead = (path: string) => void;

/**
 * Runs one of the user's TypeScript or JavaScript modules, afresh each time, and gives its exports. Its `querygate` is
 * the running copy, so this works alike when installed, from source, and under `npx` before anything is installed.
 */
export async function loadModule(path: string, onRead?: OnRead): Promise<Record<string, unknown>> {
  const virtualModules = {
    querygate: await import("../../sdk/index.ts"),
    "querygate/worker": await import("../../worker/index.ts"),
  };
  const compiler = createJiti(path, { fsCache: false });
  const jiti = createJiti(path, {
    virtualModules,
    moduleCache: false,
    fsCache: false,
    interopDefault: false,
    tsconfigPaths: true,
    transform(options) {
      if (options.filename) onRead?.(options.filename);
      return { code: compiler.transform(options) };
    },
  });
  onRead?.(path);
  try {
    const source = await readFile(path, "utf8");
    // Left to Node, a JavaScript module would be cached, and could not see the modules above.
    const exports = await jiti.evalModule(source, { filename: path, async: true, forceTranspile: true });
    return exports as Record<string, unknown>;
  } catch (error) {
    throw new CliError(`${relative(".", path)}: ${messageOf(error)}`);
  }
}
