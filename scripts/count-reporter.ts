import type { Reporter, TestModule } from "vitest/node";

/** Ends a run with one plain line of counts. A file or hook that fails, or an unhandled error, counts as a failure. */
export default class CountReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[], unhandledErrors: readonly unknown[]): void {
    const states = modules.flatMap((module) => [...module.children.allTests()].map((test) => test.result().state));
    const count = (state: string): number => states.filter((each) => each === state).length;
    const broken = modules
      .flatMap((module) => [module, ...module.children.allSuites()])
      .filter((group) => group.errors().length > 0);
    const failed = count("failed") + broken.length + unhandledErrors.length;
    const skipped = count("skipped") + count("pending");
    // On exit, so that nothing a teardown prints comes after it.
    process.once("exit", () => {
      console.log(`${count("passed")} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`);
    });
  }
}
