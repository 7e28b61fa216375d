import { defaultClientConditions, defineConfig } from "vite";

export default defineConfig({
  build: {
    outDir: "../dist",
    emptyOutDir: true,
    // TanStack Query marks its modules "use client", which means nothing to a page without a React server.
    rolldownOptions: { checks: { moduleLevelDirective: false } },
  },
  // Builds Querygate from this repository's source. An app that installs the package needs no such line.
  resolve: { conditions: ["querygate-source", ...defaultClientConditions] },
});
