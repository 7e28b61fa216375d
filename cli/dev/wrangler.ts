import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CliError, usageExitCode } from "../cli-error.ts";
import { findWranglerConfig } from "../database/local-d1.ts";
import { locateOptional } from "../optional.ts";

export interface Wrangler {
  /** The folder of the package. */
  readonly root: string;
  readonly config: string;
}

export interface WranglerOptions {
  readonly port: number;
  readonly main: string | undefined;
  readonly d1Flags: readonly string[];
  readonly variableFiles: readonly string[];
  /** These go on the command line, so none may be a secret. */
  readonly variables: Readonly<Record<string, string>>;
  /** What every Hyperdrive binding should lead to. */
  readonly postgresUrl: string | undefined;
}

export interface RunningWrangler {
  /** Never settles if wrangler ends first. */
  readonly ready: Promise<void>;
  readonly ended: Promise<void>;
  stop(): Promise<void>;
}

export function findWrangler(given: string | undefined): Wrangler {
  const config = given ?? findWranglerConfig(process.cwd());
  if (!config)
    throw new CliError('There is no wrangler.toml here or above. "querygate init" writes one.', usageExitCode);
  if (!existsSync(config)) throw new CliError(`The wrangler config ${config} does not exist.`, usageExitCode);
  return { root: locateOptional("wrangler"), config };
}

export function startWrangler(wrangler: Wrangler, options: WranglerOptions): RunningWrangler {
  const { port, main, d1Flags, variableFiles, variables, postgresUrl } = options;
  const flags = [
    ...(main ? [main] : []),
    ...[`--config=${wrangler.config}`, "--ip=127.0.0.1", `--port=${port}`, "--inspector-port=0"],
    // Otherwise a route in the config becomes the request's host, and the gateway no longer sees a local request.
    `--local-upstream=127.0.0.1:${port}`,
    ...d1Flags,
    ...variableFiles.map((file) => `--env-file=${file}`),
    ...Object.entries(variables).map(([name, value]) => `--var=${name}:${value}`),
  ];
  const child = spawn(process.execPath, [join(wrangler.root, "bin/wrangler.js"), "dev", ...flags], {
    // In a group of its own, so that one signal reaches workerd, esbuild and a build command too.
    detached: process.platform !== "win32",
    stdio: ["ignore", "inherit", "inherit", "ipc"],
    env: {
      WRANGLER_SEND_METRICS: "false",
      WRANGLER_HIDE_BANNER: "true",
      CLOUDFLARE_CF_FETCH_ENABLED: "false",
      ...process.env,
      CLOUDFLARE_LOAD_DEV_VARS_FROM_DOT_ENV: "true",
      ...(postgresUrl && hyperdriveVariables(wrangler, postgresUrl)),
    },
  });
  const kill = (): void => void signalGroup(child, "SIGKILL");
  process.once("exit", kill);
  return {
    ready: new Promise((resolve) => {
      child.on("message", (message) => String(message).includes("DEV_SERVER_READY") && resolve());
    }),
    ended: new Promise((resolve) => child.once("exit", () => resolve()).once("error", () => resolve())),
    async stop() {
      signalGroup(child, "SIGTERM");
      for (let waited = 0; waited < graceMs && signalGroup(child, 0); waited += 50) await sleep(50);
      kill();
      process.off("exit", kill);
    },
  };
}

const graceMs = 3000;

/** Gives whether any process was left to take the signal. */
function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals | 0): boolean {
  if (pid === undefined) return false;
  if (process.platform === "win32")
    return signal === "SIGTERM" && !spawnSync("taskkill", ["/pid", `${pid}`, "/t", "/f"]).status;
  try {
    return process.kill(-pid, signal);
  } catch {
    return false;
  }
}

function hyperdriveVariables({ root, config }: Wrangler, url: string): Record<string, string> {
  // Loading wrangler takes a second, and most projects have no such binding.
  if (!readFileSync(config, "utf8").includes("hyperdrive")) return {};
  const api: typeof import("wrangler") = createRequire(config)(root);
  const bindings: { binding: string }[] = api.experimental_readRawConfig({ config }).rawConfig.hyperdrive ?? [];
  return Object.fromEntries(
    bindings.map(({ binding }) => [`CLOUDFLARE_HYPERDRIVE_LOCAL_CONNECTION_STRING_${binding}`, url]),
  );
}
