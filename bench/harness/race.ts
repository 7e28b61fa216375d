/** Checks that contenders agree on a workload, and then measures them in turn. */
import { deepStrictEqual } from "node:assert";
import { clearWrites, type Shop, writtenRows } from "../shop/shop.ts";
import { type Connect, type WorkloadName, workloads } from "../shop/workloads.ts";
import { cpuMicroseconds } from "./cpu.ts";
import { percentile } from "./figures.ts";
import { applyLoad, type Load, serialize } from "./load.ts";
import type { Server } from "./servers.ts";

export interface Runner {
  readonly title: string;
  readonly server: Server;
  readonly connect: Connect;
}

export interface Track extends Load {
  readonly shop: Shop;
  /** The database's processes, a bridge included. */
  readonly databasePids: readonly number[];
  readonly rounds: number;
  readonly warmUpSeconds: number;
}

/** Times are milliseconds for latency, and microseconds a request for CPU. */
export type Round = Record<
  "rate" | "p50" | "p99" | "serverCpu" | "databaseCpu" | "requestBytes" | "responseBytes",
  number
>;

/** Gives each runner's rounds. */
export async function race(name: WorkloadName, runners: readonly Runner[], track: Track): Promise<Round[][]> {
  const lanes = [];
  for (const runner of runners)
    lanes.push({ runner, ...(await rehearse(name, runner, track.shop)), rounds: [] as Round[] });
  for (const { runner, data } of lanes) {
    deepStrictEqual(data, lanes[0]?.data, new Error(`${runner.title} and ${runners[0]?.title} disagree on "${name}"`));
  }
  for (const { runner, requests } of lanes)
    await measure(name, runner, requests, { ...track, seconds: track.warmUpSeconds });
  for (let round = 0; round < track.rounds; round++) {
    // A different runner starts each round, so that none always follows the same one.
    const first = round % lanes.length;
    for (const { runner, requests, rounds } of [...lanes.slice(first), ...lanes.slice(0, first)]) {
      rounds.push(await measure(name, runner, requests, track));
    }
  }
  return lanes.map(({ rounds }) => rounds);
}

/** Runs every input through the contender's own client, and records the requests that it sends. */
async function rehearse(
  name: WorkloadName,
  { server, connect }: Runner,
  shop: Shop,
): Promise<{ requests: Buffer[]; data: unknown }> {
  const requests: Buffer[] = [];
  const calls = connect(server.url, async (url, init) => {
    requests.push(await serialize(new Request(url, init)));
    return fetch(url, init);
  });
  const answers = [];
  for (const input of workloads[name].inputs) answers.push(await calls[name](input as never));
  const written = await writtenRows(shop);
  await clearWrites(shop);
  return { requests, data: JSON.parse(JSON.stringify({ answers, written }, comparable)) };
}

/** Contenders spell one instant or decimal in several ways. */
function comparable(_key: string, value: unknown): unknown {
  if (typeof value === "bigint") return Number(value);
  if (typeof value !== "string") return value;
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value);
  return /^\d{4}-\d\d-\d\d[T ]\d/.test(value) ? Date.parse(value) : value;
}

async function measure(
  name: WorkloadName,
  { title, server }: Runner,
  requests: readonly Buffer[],
  track: Track,
): Promise<Round> {
  const serverBefore = cpuMicroseconds([server.pid]);
  const databaseBefore = cpuMicroseconds(track.databasePids);
  const { seconds, latencies, requestBytes, responseBytes } = await applyLoad(server.url, requests, track);
  const count = latencies.length;
  const round = {
    serverCpu: (cpuMicroseconds([server.pid]) - serverBefore) / count,
    databaseCpu: (cpuMicroseconds(track.databasePids) - databaseBefore) / count,
    rate: count / seconds,
    p50: percentile(latencies, 0.5),
    p99: percentile(latencies, 0.99),
    requestBytes: requestBytes / count,
    responseBytes: responseBytes / count,
  };
  const { writes } = workloads[name];
  if (writes) {
    const added = await clearWrites(track.shop);
    if (added !== count * writes) throw new Error(`${title} added ${added} rows in ${count} requests of "${name}"`);
  }
  return round;
}
