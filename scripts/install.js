// Installs the dependencies unless they already match the lockfile. Plain JavaScript, since it runs on the
// contributor's own Node: the newer one that the other scripts use is among the things it installs.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const readPackages = (file) => (existsSync(file) ? JSON.parse(readFileSync(file, "utf8")).packages : {});

// npm writes this copy last, so an interrupted install has none.
const installed = readPackages("node_modules/.package-lock.json");
const stale = Object.entries(readPackages("package-lock.json")).some(
  ([path, { version, optional }]) => path !== "" && !optional && installed[path]?.version !== version,
);

if (stale) {
  console.log("Installing dependencies. This happens once.");
  // On Node 20, npm would print pages of warnings about packages that will run on the newer Node.
  const command = "npm ci --include=dev --no-audit --no-fund --loglevel=error";
  const { status } = spawnSync(command, { shell: true, stdio: "inherit" });
  process.exitCode = status ?? 1;
}
