import { existsSync, readdirSync, readFileSync } from "node:fs";

const microsecondsPerTick = 10_000;

/** The CPU time so far of these processes and their children, with all their threads. NaN outside Linux. */
export function cpuMicroseconds(pids: readonly number[]): number {
  if (!existsSync("/proc/self/stat")) return Number.NaN;
  let ticks = 0;
  for (const pid of readdirSync("/proc").map(Number).filter(Number.isInteger)) {
    const fields = statusOf(pid);
    const parent = fields[1] as number;
    // User and system time, then the same for children that have ended.
    if (pids.includes(pid) || pids.includes(parent)) for (const field of fields.slice(11, 15)) ticks += field;
  }
  return ticks * microsecondsPerTick;
}

/** The fields after the command's name, or none for a process that has just ended. */
function statusOf(pid: number): number[] {
  try {
    const status = readFileSync(`/proc/${pid}/stat`, "latin1");
    return status
      .slice(status.lastIndexOf(")") + 2)
      .split(" ")
      .map(Number);
  } catch {
    return [];
  }
}
