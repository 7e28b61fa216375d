/** Starts each server as a process of its own, so that its CPU time can be told from the others'. */
import { type ChildProcess, fork, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { compatibilityDate } from "../../test/support/d1-host.ts";
import { bundleWorker } from "../../test/support/workerd.ts";

export interface Server extends AsyncDisposable {
  readonly url: string;
  readonly pid: number;
}

export type Variables = Readonly<Record<string, string>>;

const inBench = (file: string): string => join(import.meta.dirname, "..", file);

export function startInNode(file: string, variables: Variables): Promise<Server> {
  const child = fork(inBench(file), {
    env: { ...process.env, NODE_ENV: "production", GRAPHILE_ENV: "production", ...variables },
  });
  return whenListening(
    file,
    child,
    once(child, "message").then(([url]) => url),
  );
}

/** Runs workerd itself, since Miniflare would put workers of its own in front of each request. */
export async function startInWorkerd(file: string, variables: Variables, scratch: string): Promise<Server> {
  const folder = await mkdtemp(join(scratch, "worker-"));
  const bindings = Object.entries(variables).map(
    ([name, text]) => `(name = "${name}", text = ${JSON.stringify(text)})`,
  );
  await writeFile(join(folder, "worker.js"), await bundleWorker(inBench(file)));
  await writeFile(
    join(folder, "config.capnp"),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (
          modules = [(name = "worker.js", esModule = embed "worker.js")],
          compatibilityDate = "${compatibilityDate}",
          bindings = [${bindings.join(", ")}])),
        (name = "internet", network = (allow = ["local"]))],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")]);`,
  );
  const binary: string = createRequire(import.meta.url)("workerd").default;
  const child = spawn(binary, ["serve", "config.capnp", "--control-fd=3"], {
    cwd: folder,
    stdio: ["ignore", "inherit", "inherit", "pipe"],
  });
  const url = once(child.stdio[3] as NodeJS.ReadableStream, "data").then(
    ([line]) => `http://127.0.0.1:${JSON.parse(line).port}`,
  );
  return whenListening(file, child, url);
}

async function whenListening(file: string, child: ChildProcess, listening: Promise<string>): Promise<Server> {
  const ended = once(child, "exit");
  const kill = (): boolean => child.kill("SIGKILL");
  process.once("exit", kill);
  const url = await Promise.race([listening, ended.then(() => undefined)]);
  if (url === undefined) throw new Error(`${file} ended before it listened`);
  return {
    url,
    pid: child.pid as number,
    async [Symbol.asyncDispose]() {
      process.off("exit", kill);
      kill();
      await ended;
    },
  };
}
