import { defaultClientConditions, defineConfig } from "vite";

export default defineConfig({
  build: { outDir: "../dist", emptyOutDir: true },
  // Builds Querygate from this repository's source. An app that installs the package needs no such line.
  resolve: { conditions: ["querygate-source", ...defaultClientConditions] },
});
