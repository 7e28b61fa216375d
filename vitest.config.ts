import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import manifest from "./package.json" with { type: "json" };

// A value that passes through local time shows up only outside UTC. This zone is not even a whole hour from it.
process.env.TZ = "Asia/Kathmandu";

const sources = Object.entries(manifest.exports).flatMap(([subpath, target]) =>
  typeof target === "string"
    ? []
    : {
        find: new RegExp(`^querygate${subpath.slice(1)}$`),
        replacement: fileURLToPath(new URL(target["querygate-source"], import.meta.url)),
      },
);

export default defineConfig({
  resolve: { alias: sources },
  test: {
    include: ["test/**/*.test.{ts,tsx}", "example/**/*.test.{ts,tsx}"],
    globalSetup: "test/support/global-setup.ts",
    // One more than CI has cores, since many tests wait on a server or a browser.
    maxWorkers: 3,
    testTimeout: 240_000,
    hookTimeout: 180_000,
    teardownTimeout: 30_000,
  },
});
