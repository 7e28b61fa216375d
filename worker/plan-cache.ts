import type { Isolation, Step } from "../schema/request.ts";
import { BoundedCache } from "./bounded-cache.ts";
import type { Driver } from "./drivers/driver.ts";
import type { ParsedRequest } from "./parse/parse.ts";
import type { Plan } from "./plan.ts";

interface Variant {
  readonly plan: Plan;
  readonly isolation: Isolation | undefined;
  /** All of a driver that compiling reads, but for its dialect, which the policy fixes. */
  readonly patternBytes: number | undefined;
}

/** Characters of shapes and SQL: some hundreds of typical queries, in several megabytes of memory. */
const capacity = 1024 * 1024;
/** One shape has several plans where its values differ in kind, such as a whole number and a fraction. */
const mostVariants = 8;

/** Remembers the steps and plans of shapes that were accepted. Neither holds a value or anything about a caller. */
export class PlanCache {
  readonly #shapes = new BoundedCache<{ readonly steps: Step[]; readonly variants: readonly Variant[] }>(capacity);

  readonly steps = (shape: string): Step[] | undefined => this.#shapes.get(shape)?.steps;

  find({ shape, values, isolation }: ParsedRequest, driver: Driver): Plan | undefined {
    const patternBytes = driver.limits?.patternBytes;
    for (const variant of this.#shapes.get(shape)?.variants ?? []) {
      const sameSetting = variant.isolation === isolation && variant.patternBytes === patternBytes;
      if (sameSetting && variant.plan.fits(values)) return variant.plan;
    }
    return undefined;
  }

  keep({ shape, steps, isolation }: ParsedRequest, driver: Driver, plan: Plan): Plan {
    const earlier = this.#shapes.get(shape)?.variants ?? [];
    const variants = [{ plan, isolation, patternBytes: driver.limits?.patternBytes }, ...earlier].slice(
      0,
      mostVariants,
    );
    const statements = variants.flatMap((variant) => variant.plan.statements);
    const weight = statements.reduce((sum, { sql }) => sum + sql.length, 0);
    this.#shapes.set(shape, { steps, variants }, weight);
    return plan;
  }
}
