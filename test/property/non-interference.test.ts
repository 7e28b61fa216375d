import { afterAll, test } from "vitest";
import { engines } from "../support/databases.ts";
import { assertNone, failuresOf, timeout } from "./cases.ts";
import { prepareHiddenReads } from "./hidden-reads.ts";
import { prepareHiddenWrites } from "./hidden-writes.ts";
import { openTwins, serveTwins } from "./twin-databases.ts";

const databases = await Promise.all(engines.map(openTwins));
const served = await Promise.all(databases.map(serveTwins));
afterAll(() => Promise.all(databases.flat().map((database) => database.close())));

/** The drivers take turns, a world each. */
const turn = (world: number) => served[world % served.length];

test("a random read gives the same answer or error whatever is hidden, as if nothing were", { timeout }, async () => {
  assertNone(await failuresOf((random, world) => prepareHiddenReads(random, turn(world))));
});

test("a random write changes only what the caller may write, whatever is hidden", { timeout }, async () => {
  assertNone(await failuresOf((random, world) => prepareHiddenWrites(random, turn(world))));
});
