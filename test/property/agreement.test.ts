import { afterAll, test } from "vitest";
import { engines, openDatabase } from "../support/databases.ts";
import { serve } from "../support/gateway.ts";
import { ask, canonical, evaluate, roomyLimits } from "./answers.ts";
import { assertNone, failuresOf, timeout } from "./cases.ts";
import { Evaluator } from "./evaluator.ts";
import type { Random } from "./random.ts";
import { RandomQueries } from "./random-queries.ts";
import { load, randomWorld, type World, worldScript } from "./world.ts";

const targets = await Promise.all(
  engines.map(async (engine) => {
    const database = await openDatabase(engine, worldScript(engine.dialect));
    return { database, post: (await serve(database, undefined, { limits: roomyLimits })).post };
  }),
);
afterAll(() => Promise.all(targets.map(({ database }) => database.close())));

/** Most random filters match nothing, which tests little, so most such queries are drawn again. */
function randomCase(random: Random, world: World) {
  const queries = new RandomQueries(random, "none");
  const read = queries.read(random.pick([1, 1, 2, 2, 3]));
  const evaluator = new Evaluator(world, queries);
  if (evaluator.rows(read.step).length === 0 && random.chance(0.85)) return randomCase(random, world);
  return { read, request: queries.request(read.step), expected: canonical(evaluate(evaluator, read.step), read) };
}

test("Postgres, SQLite and the evaluator give the same rows for random queries", { timeout }, async () => {
  const failures = await failuresOf(async (random, index) => {
    const world = randomWorld(random);
    // One driver of each dialect, in turn.
    const pair = targets.filter(({ database }) => ["neon", "d1"].includes(database.name) === (index % 2 === 1));
    await Promise.all(pair.map(({ database }) => load(database, world)));

    return async (random) => {
      const { read, request, expected } = randomCase(random, world);
      const answers = await Promise.all(pair.map(({ post }) => ask(post, request)));
      const shapes = new Set(answers.map((answer) => JSON.stringify(answer.shape)));
      if (shapes.size === 1 && answers.every((answer) => canonical(answer, read) === expected)) return undefined;
      const found = answers.map((answer, i) => [pair[i].database.name, answer.error ?? canonical(answer, read)]);
      return { request, expected, ...Object.fromEntries(found), shapes: [...shapes].join(" ") };
    };
  });
  assertNone(failures);
});
