import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, inject, test } from "vitest";
import { repository } from "../emit/project.ts";

test("wrangler bundles the example for deployment, without an account", async () => {
  const out = join(inject("scratch"), "deploy");
  const wrangler = join(repository, "node_modules/wrangler/bin/wrangler.js");
  const { stdout } = await promisify(execFile)(process.execPath, [wrangler, "deploy", "--dry-run", "--outdir", out], {
    cwd: repository,
    // Without the banner, wrangler does not look for a newer version of itself.
    env: { ...process.env, WRANGLER_SEND_METRICS: "false", WRANGLER_HIDE_BANNER: "true", NODE_ENV: "production" },
  });
  expect(stdout).toContain("--dry-run: exiting now");
  expect(readFileSync(join(out, "worker.js"), "utf8")).toContain("/v1/query");
});
