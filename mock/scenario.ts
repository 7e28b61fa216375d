import type { GatewayError } from "../schema/errors.ts";
import type { Claims } from "../worker/plan.ts";
import { Answers } from "./answers.ts";
import type { LoggedRequest } from "./types.ts";

/** All that one test arranges and observes. A reset starts a new one, so a late request cannot disturb the next test. */
export class Scenario {
  readonly requests: LoggedRequest[] = [];
  readonly answers = new Answers();
  /** For the next requests, one each. */
  readonly faults: (GatewayError | "lost reply")[] = [];
  claims: Claims | null = null;
  offline = false;
  #latencyMs = 0;
  readonly #held = new Set<() => void>();

  /** Lets go of the requests that the old latency holds. */
  setLatency(ms: number): void {
    this.#latencyMs = ms;
    for (const release of this.#held) release();
  }

  /** Settles once a request's latency has passed. */
  async travel(): Promise<void> {
    if (this.#latencyMs === 0) return;
    await new Promise<void>((resolve) => {
      const release = (): void => {
        clearTimeout(timer);
        this.#held.delete(release);
        resolve();
      };
      const timer = Number.isFinite(this.#latencyMs) ? setTimeout(release, this.#latencyMs) : undefined;
      this.#held.add(release);
    });
  }

  /** Requests that are still on their way never arrive. */
  end(): void {
    this.offline = true;
    this.setLatency(0);
  }
}
