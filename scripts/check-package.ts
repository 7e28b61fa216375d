// Meets the package as a user does: from the tarball and from a git URL, each in an empty folder outside the checkout.
// The git URL installs the last commit. Installing takes minutes, so `--quick` checks only the tarball and the README.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import Database from "libsql";
import manifest from "../package.json" with { type: "json" };
import { steps } from "./quick-start.ts";

const repository = join(import.meta.dirname, "..");
const timeout = 600_000;
const env = {
  ...process.env,
  // This Node, and none of the checkout's other tools.
  PATH: [dirname(process.execPath), ...`${process.env.PATH}`.split(delimiter).filter((p) => !p.endsWith(".bin"))].join(
    delimiter,
  ),
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_prefer_offline: "true",
  DENO_NO_UPDATE_CHECK: "1",
  DO_NOT_TRACK: "1",
  NO_COLOR: "1",
};

/** Gives all that the command printed. */
function run(cwd: string, command: string, { status = 0, variables = {} } = {}): string {
  console.log(`$ ${command}`);
  const result = spawnSync(command, { cwd, env: { ...env, ...variables }, shell: true, encoding: "utf8", timeout });
  const output = result.stdout + result.stderr;
  assert.equal(result.status, status, output);
  return output;
}

/** Starts a server that prints `ready at URL`, runs query.ts against it, and stops it as Ctrl-C would. */
async function queryThrough(cwd: string, command: string): Promise<void> {
  console.log(`$ ${command}`);
  const server = spawn(command, { cwd, env, shell: true, detached: true, stdio: ["ignore", "pipe", "inherit"] });
  const closed = once(server, "close");
  try {
    let output = "";
    const url = await new Promise<string>((resolve, reject) => {
      const fail = (): void => reject(new Error(`${command} did not start:\n${output}`));
      server.once("exit", fail);
      setTimeout(fail, timeout).unref();
      server.stdout.on("data", (chunk) => {
        output += chunk;
        const [, found] = /ready at (\S+)\n/.exec(output) ?? [];
        if (found) resolve(found);
      });
    });
    writeFileSync(join(cwd, "query.ts"), steps.source.replace("http://127.0.0.1:8787", url));
    assert.equal(run(cwd, steps.query).trim(), "[ { name: 'Kettle', stock: 3 } ]");
  } finally {
    if (server.pid && server.exitCode === null) process.kill(-server.pid, "SIGINT");
    await closed;
  }
}

async function followReadme(folder: string, source: string, typescript: "before" | "after"): Promise<void> {
  mkdirSync(folder);
  const database = new Database(join(folder, "shop.db"));
  database.exec(`CREATE TABLE product (id INTEGER PRIMARY KEY, name TEXT NOT NULL, stock INTEGER NOT NULL);
    INSERT INTO product (name, stock) VALUES ('Kettle', 3), ('Teapot', 0);`);
  database.close();

  // The generator needs TypeScript 5, which must not clash with the user's own, whichever is installed first.
  const installTypescript = "npm install --save-dev typescript@7";
  run(folder, steps.start);
  if (typescript === "before") run(folder, installTypescript);
  run(folder, steps.install, { variables: { QUERYGATE: source } });
  if (typescript === "after") run(folder, installTypescript);

  run(folder, steps.init);
  const policy = join(folder, "policy.ts");
  writeFileSync(policy, readFileSync(policy, "utf8").replace(`// ${steps.rule}`, steps.rule));
  run(folder, steps.generate);
  assert.match(run(folder, steps.dev, { status: 1 }), /npm install --save-dev "wrangler@/);
  run(folder, steps.installWrangler);
  await queryThrough(folder, `${steps.dev} --port 0`);

  writeFileSync(join(folder, "wrong.ts"), steps.source.replace("p.name", "p.nmae"));
  const tsc = "npx tsc --noEmit --strict --module nodenext --allowImportingTsExtensions";
  assert.match(run(folder, "npx tsc --version"), /Version 7/);
  run(folder, `${tsc} query.ts worker.ts`);
  assert.match(run(folder, `${tsc} wrong.ts`, { status: 2 }), /'nmae' does not exist/);
}

/** With only the optional peer that `querygate/msw` cannot load without, in the older of its two majors. */
function importEverySubpath(folder: string): void {
  run(folder, "npm install --save-dev msw@2");
  const subpaths = Object.keys(manifest.exports).filter((subpath) => !subpath.endsWith(".json"));
  const imports = subpaths.map((subpath) => `import "${manifest.name}${subpath.slice(1)}";`);
  writeFileSync(join(folder, "subpaths.js"), imports.join("\n"));
  run(folder, "node subpaths.js");
}

/** The worker that `init` wrote, served by each runtime's own HTTP server. */
async function serveOutsideWorkers(folder: string): Promise<void> {
  run(folder, "npm install --save-dev @hono/node-server@2 bun@1 deno@2");
  const servers = {
    node: `(await import("@hono/node-server")).serve({ ...address, fetch }, ready)`,
    "npx bun": "ready(Bun.serve({ ...address, fetch }))",
    "npx deno run --allow-all": "Deno.serve({ ...address, onListen: ready }, fetch)",
  };
  for (const [runtime, serve] of Object.entries(servers)) {
    const source = `import gateway from "./worker.ts";
      const fetch = (request) => gateway.fetch(request, { DATABASE_URL: "file:shop.db", JWT_SECRET: "${"s".repeat(32)}" });
      const address = { hostname: "127.0.0.1", port: 0 };
      const ready = ({ port }) => console.log("ready at http://127.0.0.1:" + port);
      ${serve};`;
    writeFileSync(join(folder, "server.js"), source);
    await queryThrough(folder, `${runtime} server.js`);
  }
}

const scratch = mkdtempSync(join(tmpdir(), "querygate-package-"));
try {
  const tarball = join(scratch, `${manifest.name}-${manifest.version}.tgz`);
  run(repository, `npm pack --pack-destination "${scratch}"`);
  run(repository, `npx publint --strict "${tarball}"`);
  run(repository, `npx attw --profile esm-only "${tarball}"`);
  const readme = readFileSync(join(repository, "README.md"), "utf8");
  for (const step of Object.values(steps)) assert.ok(readme.includes(step), `README.md does not show: ${step}`);

  if (!process.argv.includes("--quick")) {
    await followReadme(join(scratch, "from-tarball"), tarball, "before");
    importEverySubpath(join(scratch, "from-tarball"));
    await serveOutsideWorkers(join(scratch, "from-tarball"));
    await followReadme(join(scratch, "from-git"), `git+${pathToFileURL(repository)}`, "after");
    console.log("The package installs and answers queries.");
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
