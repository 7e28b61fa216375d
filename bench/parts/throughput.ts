/** The seven workloads, against the peers in Node and against Drizzle in workerd. */
import { connect as endpoints } from "../contenders/endpoints.ts";
import { connect as postgraphile } from "../contenders/postgraphile/client.ts";
import { connectTo } from "../contenders/querygate/client.ts";
import { connect as zenstack } from "../contenders/zenstack/client.ts";
import type { Databases } from "../harness/databases.ts";
import { figure, median, printTable, ratio, withSpread } from "../harness/figures.ts";
import { type Round, type Runner, race, type Track } from "../harness/race.ts";
import { type Server, startInNode, startInWorkerd } from "../harness/servers.ts";
import { type Connect, type WorkloadName, workloads } from "../shop/workloads.ts";

export const contenders = {
  querygate: "Querygate",
  sql: "Plain SQL",
  postgraphile: "PostGraphile",
  zenstack: "ZenStack",
  drizzle: "Drizzle",
} as const;

export type ContenderName = keyof typeof contenders;

export interface ThroughputOptions extends Omit<Track, "shop" | "databasePids"> {
  readonly contenders: readonly ContenderName[];
  readonly workloads: readonly WorkloadName[];
}

interface Field {
  readonly entries: Partial<Record<ContenderName, readonly [file: string, connect: Connect]>>;
  readonly targets: readonly Target[];
  start(file: string): Promise<Server>;
}

/** Querygate's rate over that of the fastest of these. */
interface Target {
  readonly against: readonly ContenderName[];
  least(workload: WorkloadName): number;
}

export async function inNode(databases: Databases, options: ThroughputOptions): Promise<void> {
  const { shop, pids } = await databases.postgres();
  const field: Field = {
    entries: {
      querygate: ["querygate/node.ts", connectTo(shop.catalog)],
      sql: ["plain-sql.ts", endpoints],
      postgraphile: ["postgraphile/server.ts", postgraphile],
      zenstack: ["zenstack/server.ts", zenstack],
    },
    targets: [
      { against: ["sql"], least: () => 0.85 },
      { against: ["postgraphile", "zenstack"], least: (name) => (name === "flat" || name === "nested" ? 2 : 1.5) },
    ],
    start: (file) => startInNode(file, { DATABASE_URL: shop.url, CATALOG: JSON.stringify(shop.catalog) }),
  };
  await compare(field, options, { ...options, shop, databasePids: pids });
}

export async function inWorkerd(
  driver: "neon" | "libsql",
  databases: Databases,
  options: ThroughputOptions,
): Promise<void> {
  const { shop, pids } = await (driver === "neon" ? databases.postgres() : databases.sqlite());
  await using bridge = await startInNode("harness/bridge.ts", { DATABASE_URL: shop.url });
  const variables = { DATABASE_URL: bridge.url, CATALOG: JSON.stringify(shop.catalog) };
  const field: Field = {
    entries: {
      querygate: [`querygate/${driver}.ts`, connectTo(shop.catalog)],
      drizzle: [`drizzle/${driver}.ts`, endpoints],
    },
    targets: [{ against: ["drizzle"], least: (name) => (name === "nested" ? 1.5 : 1) }],
    start: (file) => startInWorkerd(file, variables, databases.scratch),
  };
  await compare(field, options, { ...options, shop, databasePids: [...pids, bridge.pid] });
}

async function compare({ entries, targets, start }: Field, options: ThroughputOptions, track: Track): Promise<void> {
  await using servers = new AsyncDisposableStack();
  const names = options.contenders.filter((name) => name in entries);
  const runners: Runner[] = [];
  for (const name of names) {
    const [file, connect] = entries[name] as [string, Connect];
    runners.push({ title: contenders[name], connect, server: servers.use(await start(`contenders/${file}`)) });
  }
  const judged = targets.filter(({ against }) =>
    ["querygate" as const, ...against].every((name) => names.includes(name)),
  );
  const details: string[][] = [];
  const verdicts: string[][] = [];
  for (const workload of options.workloads) {
    const { title } = workloads[workload];
    // A new server's compiler takes some tens of thousands of requests to settle.
    const warmUpSeconds = track.warmUpSeconds * (workload === options.workloads[0] ? 5 : 1);
    const results = await race(workload, runners, { ...track, warmUpSeconds });
    details.push(
      ...results.map((rounds, i) => [i === 0 ? title : "", runners[i]?.title as string, ...cellsOf(rounds)]),
    );
    const rateOf = (name: ContenderName): number =>
      median((results[names.indexOf(name)] as Round[]).map(({ rate }) => rate));
    const ratios = judged.map(({ against, least }) => {
      const times = rateOf("querygate") / Math.max(...against.map(rateOf));
      return [ratio(times, times >= least(workload)), `${least(workload)}×`];
    });
    verdicts.push([title, ...ratios.flat()]);
  }
  const measures = [
    "Requests a second",
    "p50, ms",
    "p99, ms",
    "Server CPU, µs",
    "Database CPU, µs",
    "Bytes in",
    "Bytes out",
  ];
  printTable(["Workload", "Contender", ...measures], details);
  const rivals = judged.flatMap(({ against }) => [
    `Against ${against.map((name) => contenders[name]).join(" or ")}`,
    "Target",
  ]);
  if (rivals.length > 0) printTable(["Workload", ...rivals], verdicts);
}

function cellsOf(rounds: readonly Round[]): string[] {
  const all = (measure: keyof Round): number[] => rounds.map((round) => round[measure]);
  return [
    ...(["rate", "p50", "p99", "serverCpu"] as const).map((measure) => withSpread(all(measure))),
    ...(["databaseCpu", "requestBytes", "responseBytes"] as const).map((measure) => figure(median(all(measure)))),
  ];
}
