// Prints the figures that test/budgets holds to their limits, and a start-up time, which is too noisy for a test.
import { execFileSync } from "node:child_process";
import { appSize, drivers, gzippedBytes, workerBundle } from "../test/budgets/bundles.ts";
import { instantiations } from "../test/budgets/instantiations.ts";
import { createProject } from "../test/emit/project.ts";

const kilobytes = (bytes: number): string => `${(bytes / 1024).toFixed(2)} KB`;
const report = (label: string, figure: string): void => console.log(label.padEnd(48) + figure);

/** The median CPU time that a new process takes to compile and run each bundle's top level. They take turns. */
function startUpMilliseconds(bundles: Readonly<Record<string, string>>): number[] {
  using project = createProject(bundles);
  const time = (file: string): number => {
    const script = `const start = process.threadCpuUsage();
      await import("./${file}");
      const { user, system } = process.threadCpuUsage(start);
      console.log((user + system) / 1000)`;
    return Number(execFileSync(process.execPath, ["--input-type=module", "-e", script], { cwd: project.folder }));
  };
  const files = Object.keys(bundles);
  const rounds = Array.from({ length: 21 }, () => files.map(time));
  return files.map((_, i) => rounds.map((round) => round[i] ?? 0).sort((a, b) => a - b)[10] ?? 0);
}

const app = await appSize();
report("App, minified and gzipped", `${kilobytes(app.bytes)} + ${app.bytesPerColumn.toFixed(1)} bytes a column`);

for (const driver of drivers) {
  const mini = kilobytes(gzippedBytes(await workerBundle(driver)));
  const full = kilobytes(gzippedBytes(await workerBundle(driver, { zod: "zod" })));
  report(`Worker with ${driver}, minified and gzipped`, `${mini} (${full} if its claims use zod, not zod/mini)`);
}

const [base = 0, schema = 0, policy = 0] = startUpMilliseconds({
  "base.js": await workerBundle("d1"),
  "schema.js": await workerBundle("d1", { tables: 500 }),
  "policy.js": await workerBundle("d1", { tables: 500, exposed: 500 }),
});
report("Worker start-up with 2 tables, CPU in Node", `${base.toFixed(1)} ms`);
report("  added by a schema of 500 tables", `${(schema - base).toFixed(1)} ms`);
report("  added by that and 1,000 policy rules", `${(policy - base).toFixed(1)} ms`);

const counts = await instantiations();
report("Instantiations, 100 queries on 500 tables", `${counts.querygate} (Kysely: ${counts.kysely})`);
