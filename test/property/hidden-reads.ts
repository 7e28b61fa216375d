/** The property that no read depends on anything hidden from its caller. */
import { ask, canonical } from "./answers.ts";
import type { Check } from "./cases.ts";
import type { Random } from "./random.ts";
import { RandomQueries } from "./random-queries.ts";
import { randomTwins, visiblePart } from "./secrets.ts";
import type { Targets } from "./twin-databases.ts";
import { load } from "./world.ts";

export async function prepareHiddenReads(random: Random, { twins, copy }: Targets): Promise<Check> {
  const worlds = randomTwins(random);
  await Promise.all([
    load(copy.database, visiblePart(worlds[0])),
    ...twins.map(({ database }, i) => load(database, worlds[i])),
  ]);

  return async (random) => {
    const hazards = random.pick(["latent", "latent", "live"]);
    const queries = new RandomQueries(random, hazards);
    const read = queries.read(random.pick([1, 1, 2]));
    const request = queries.request(read.step);
    const answers = await Promise.all([...twins, copy].map(({ post }) => ask(post, request)));
    const [first, second, visible] = answers.map((answer) => canonical(answer, read));
    const raised = answers.map((answer) => answer.error?.code === "invalid_value");

    const identical = first === second && JSON.stringify(answers[0].error) === JSON.stringify(answers[1].error);
    // SQL does not say whether an expression that raises on a visible row is reached, and the copy has another plan.
    const likeCopy = first === visible || (hazards === "live" && (raised[0] || raised[2]));
    const refused = answers.some(
      ({ error }, i) => error && !raised[i] && !["not_found", "too_many_rows"].includes(error.code),
    );
    if (identical && likeCopy && !refused) return undefined;
    return { request, hazards, first, second, visible, errors: answers.map((answer) => answer.error) };
  };
}
