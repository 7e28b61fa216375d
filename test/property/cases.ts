import { Random, settings } from "./random.ts";

/** Neighbouring seeds share their data, since loading it takes longer than a query. */
const seedsPerWorld = 25;

export interface Failure {
  seed: number;
  request: unknown;
  [detail: string]: unknown;
}

export type Check = (random: Random) => Promise<Omit<Failure, "seed"> | undefined>;

/**
 * Runs a property once per seed, and gives its failures, the one with the shortest request first. `prepare` loads a
 * world, and returns the check to run in it.
 */
export async function failuresOf(
  prepare: (random: Random, world: number) => Promise<Check>,
  { seed: first = settings.seed, cases = settings.cases, stopAtFirst = false } = {},
): Promise<Failure[]> {
  const failures: Failure[] = [];
  let check: Check | undefined;
  for (let seed = first; seed < first + cases && !(stopAtFirst && failures.length > 0); seed++) {
    const world = Math.floor(seed / seedsPerWorld);
    if (!check || seed % seedsPerWorld === 0) check = await prepare(new Random(-1 - world), world);
    const failure = await check(new Random(seed));
    if (failure) failures.push({ seed, ...failure });
  }
  const size = (failure: Failure) => JSON.stringify(failure.request).length;
  return failures.sort((a, b) => size(a) - size(b));
}

/** Throws with the few smallest failures, and the way to repeat one. */
export function assertNone(failures: Failure[]): void {
  if (failures.length === 0) return;
  const describe = ({ seed, ...details }: Failure) => [
    `\nPROPERTY_SEED=${seed} PROPERTY_CASES=1`,
    ...Object.entries(details).map(
      ([key, value]) => `${key}: ${typeof value === "string" ? value : JSON.stringify(value)}`,
    ),
  ];
  throw new Error([`${failures.length} cases failed`, ...failures.slice(0, 5).flatMap(describe)].join("\n"));
}

/** Generous, so that a long run is limited by its count and not by the clock. */
export const timeout = 120_000 + settings.cases * 1000;
