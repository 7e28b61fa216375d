/** Shows that the non-interference properties can fail: each stage of the policy is mocked away in turn. */
import { afterAll, describe, expect, test, vi } from "vitest";
import { failuresOf } from "./cases.ts";
import { prepareHiddenReads } from "./hidden-reads.ts";
import { prepareHiddenWrites } from "./hidden-writes.ts";
import { openTwins, serveTwins } from "./twin-databases.ts";

const { removed, removable } = vi.hoisted(() => {
  const removed = new Set<string>();
  const removable = (stage: string, module) => ({
    ...module,
    [stage]: (step, ...rest) => (removed.has(stage) ? step : module[stage](step, ...rest)),
  });
  return { removed, removable };
});
vi.mock("../../worker/policy/row-rules.ts", async (real) => removable("applyRowRules", await real()));
vi.mock("../../worker/policy/masks.ts", async (real) => removable("applyMasks", await real()));
vi.mock("../../worker/policy/error-guard.ts", async (real) => removable("guardErrors", await real()));

const databases = await openTwins({ name: "postgres", dialect: "postgres" });
afterAll(() => Promise.all(databases.map((database) => database.close())));

describe.for([
  ["reads", prepareHiddenReads],
  ["writes", prepareHiddenWrites],
])("the property of %s", ([, prepare]) => {
  /** With new gateways, since they keep the plans that they have made. */
  async function firstFailure(seed: number, cases: number) {
    const targets = await serveTwins(databases);
    const [failure] = await failuresOf((random) => prepare(random, targets), { seed, cases, stopAtFirst: true });
    return failure;
  }

  test.for(["applyRowRules", "applyMasks", "guardErrors"])(
    "fails without %s, in a case that passes with it",
    async (stage) => {
      removed.add(stage);
      const failure = await firstFailure(1, 300).finally(() => removed.clear());
      expect(failure).toBeDefined();
      expect(await firstFailure(failure.seed, 1)).toBeUndefined();
    },
  );
});
