/** The two ways in which the browser tests serve the example. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdtempSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build, preview } from "vite";
import { inject } from "vitest";
import pageConfig from "../../example/page/vite.config.ts";

export interface Server {
  readonly url: string;
  stop(): Promise<unknown>;
}

const root = join(import.meta.dirname, "../..");
const newFolder = (): string => mkdtempSync(join(inject("scratch"), "example-"));

/** What `npm start` runs, on a new database. `output` is all that it has printed. */
export async function npmStart(flags: readonly string[]): Promise<Server & { output(): string }> {
  const own = ["--port=0", `--data=${newFolder()}`];
  const child = spawn(process.execPath, ["--conditions=querygate-source", "example/start.ts", ...flags, ...own], {
    cwd: root,
    env: { ...process.env, NODE_ENV: undefined },
  });
  const ended = once(child, "exit");
  let output = "";
  const url = await new Promise<string>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => {
        output += chunk;
        const ready = /Querygate is ready at (\S+)\n/.exec(output)?.[1];
        if (ready) resolve(ready);
      });
    }
    ended.then(() => reject(new Error(`npm start ended:\n${output}`)));
  });
  return { url, output: () => output, stop: () => (child.kill() ? ended : Promise.resolve()) };
}

/** Static files and nothing else: the page, the mock and msw's service worker. */
export async function mockedSite(): Promise<Server> {
  const outDir = newFolder();
  const config = {
    ...pageConfig,
    root: join(import.meta.dirname, "mocked"),
    // This package's manifest says that its modules have no side effects, which would drop the page's main.tsx.
    build: { outDir, minify: false, rolldownOptions: { treeshake: false } },
    logLevel: "error",
  } as const;
  await build(config);
  copyFileSync(
    createRequire(import.meta.url).resolve("msw/mockServiceWorker.js"),
    join(outDir, "mockServiceWorker.js"),
  );
  const server = await preview({ ...config, appType: "mpa", preview: { host: "127.0.0.1", port: 0 } });
  return { url: server.resolvedUrls?.local[0] as string, stop: () => server.close() };
}
