import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import {
  allowListVersion,
  checkAllowList,
  excessOf,
  keyOf,
  type StepShape,
} from "../../worker/allow-list/allow-list.ts";
import { sortedSet } from "../../worker/allow-list/shape.ts";

/**
 * Makes an `onShape` that adds what it hears to an allow-list file. Test files that run in parallel may share one.
 *
 * @example createMock({ policy, url, onShape: recordTo("allow-list.json") })
 */
export function recordTo(file: string): (shape: StepShape) => void {
  const path = resolve(file);
  // A damaged file fails here, in plain sight, rather than in a hook whose errors are only logged.
  readShapes(path);
  const heard = new Set<string>();
  return (shape) => {
    const text = JSON.stringify(shape);
    if (heard.has(text)) return;
    addShapes(path, [shape]);
    heard.add(text);
  };
}

export function readShapes(path: string): readonly StepShape[] {
  if (!existsSync(path)) return [];
  try {
    return checkAllowList(JSON.parse(readFileSync(path, "utf8"))).shapes;
  } catch (cause) {
    throw new Error(`${path}: ${(cause as Error).message}`, { cause });
  }
}

/**
 * Gives the number of shapes that were new or widened. The file depends only on which shapes it has heard, never on their
 * order. All of it is synchronous, because a test's process may end at any moment after its last request.
 */
export function addShapes(path: string, heard: readonly StepShape[]): number {
  mkdirSync(dirname(path), { recursive: true });
  return whileLocked(path, () => {
    const shapes = new Map<string, StepShape>();
    for (const shape of readShapes(path)) widen(shapes, shape);
    const changed = new Set(heard.filter((shape) => widen(shapes, shape)).map(keyOf));
    if (changed.size === 0 && existsSync(path)) return 0;
    const sorted = [...shapes.values()].sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
    writeFileSync(`${path}.new`, `${JSON.stringify({ version: allowListVersion, shapes: sorted }, null, 2)}\n`);
    renameSync(`${path}.new`, path);
    return changed.size;
  });
}

function widen(shapes: Map<string, StepShape>, shape: StepShape): boolean {
  const listed = shapes.get(keyOf(shape));
  if (listed && excessOf(shape, listed) === undefined) return false;
  const union = (part: "columns" | "expressions"): string[] | undefined =>
    listed?.[part] || shape[part] ? sortedSet([...(listed?.[part] ?? []), ...(shape[part] ?? [])]) : undefined;
  shapes.set(keyOf(shape), { step: shape.step, columns: union("columns"), expressions: union("expressions") });
  return true;
}

/** Keeps the shapes of one table together. */
function sortKey(shape: StepShape): string {
  return `${shape.step.table ?? shape.step.from ?? ""} ${shape.step.op} ${keyOf(shape)}`;
}

/** A lock is held for milliseconds, so one this old was left by a process that died. */
const abandonedMs = 5000;

function whileLocked<Result>(path: string, work: () => Result): Result {
  const lock = `${path}.lock`;
  for (;;) {
    try {
      writeFileSync(lock, "", { flag: "wx" });
      break;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
      const taken = statSync(lock, { throwIfNoEntry: false })?.mtimeMs;
      if (taken !== undefined && Math.abs(Date.now() - taken) > abandonedMs) rmSync(lock, { force: true });
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
  try {
    return work();
  } finally {
    rmSync(lock, { force: true });
  }
}
