import { defineConfig } from "tsdown";
import manifest from "./package.json" with { type: "json" };

const subpaths = Object.values(manifest.exports).flatMap((target) =>
  typeof target === "string" ? [] : target["querygate-source"],
);

export default defineConfig({
  entry: [...subpaths, "cli/main.ts"],
  // One file per module lets an app's bundler drop whole modules, and keeps stack traces readable.
  unbundle: true,
  platform: "neutral",
  deps: { neverBundle: true },
  dts: true,
  logLevel: "warn",
  checks: { bundlerTimings: false },
});
