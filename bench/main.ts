/** Runs the benchmark and prints its figures as Markdown. docs/performance.md describes the method. */
import { spawnSync } from "node:child_process";
import { cpus, loadavg, totalmem } from "node:os";
import { join } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { type Databases, openDatabases } from "./harness/databases.ts";
import { roundTrips } from "./parts/round-trips.ts";
import { scaling } from "./parts/scaling.ts";
import { contenders, inNode, inWorkerd, type ThroughputOptions } from "./parts/throughput.ts";
import { workloads } from "./shop/workloads.ts";

type Part = readonly [title: string, run: (databases: Databases, options: ThroughputOptions) => unknown];

const parts = {
  node: ["Node, over node-postgres", inNode],
  neon: ["workerd, over the Neon driver", (databases, options) => inWorkerd("neon", databases, options)],
  libsql: ["workerd, over the libSQL driver", (databases, options) => inWorkerd("libsql", databases, options)],
  trips: ["A 5-step transaction, 30 ms from the database", roundTrips],
  scaling: ["Ten times the work", scaling],
  import: ["Importing CSV", () => runScript("bench/import.ts")],
  budgets: ["Sizes, start-up and type-checking", () => runScript("scripts/budgets.ts")],
} satisfies Record<string, Part>;

function runScript(file: string): void {
  const { status } = spawnSync(process.execPath, [file], { cwd: join(import.meta.dirname, ".."), stdio: "inherit" });
  if (status !== 0) process.exitCode = 1;
  console.log();
}

function someOf(flag: string, description: string, all: object): Option {
  return new Option(`--${flag} <names...>`, description).choices(Object.keys(all)).default(Object.keys(all), "all");
}

function positive(text: string): number {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("Expected a number above zero.");
}

function count(text: string): number {
  if (Number.isInteger(positive(text))) return Number(text);
  throw new InvalidArgumentError("Expected a whole number.");
}

const options = new Command("npm run bench --")
  .addOption(someOf("parts", "what to measure", parts))
  .addOption(someOf("contenders", "who takes part", contenders))
  .addOption(someOf("workloads", "what they are asked", workloads))
  .option("--rounds <count>", "measurements of each contender on each workload", count, 5)
  .option("--seconds <number>", "the length of each", positive, 1)
  .option("--warm-up-seconds <number>", "load before the first, and five times that on a new server", positive, 2)
  .option("--connections <count>", "requests in flight", count, 16)
  .parse()
  .opts<ThroughputOptions & { parts: (keyof typeof parts)[] }>();

const machine = `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
console.log(`Node ${process.version}, ${machine}, load ${loadavg()[0]?.toFixed(1)}\n`);
await using databases = await openDatabases();
for (const name of options.parts) {
  const [title, run] = parts[name];
  console.log(`## ${title}\n`);
  await run(databases, options);
}
