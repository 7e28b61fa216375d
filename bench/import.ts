/**
 * Imports 100,000 and then 1,000,000 rows of CSV with the real command, on each dialect, and compares time and peak
 * memory. Exits 1 if the large import takes more than 12 times as long, or more than a quarter more memory.
 *
 *     node bench/import.ts
 */
import { execFile } from "node:child_process";
import { createWriteStream } from "node:fs";
import { chmod, mkdtemp, rm } from "node:fs/promises";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { withConnection } from "../cli/database/connect.ts";
import { startEmbeddedPostgres } from "../cli/dev/embedded-postgres.ts";

const sizes = [100_000, 1_000_000] as const;
const table = `CREATE TABLE sale (id integer PRIMARY KEY, customer varchar(40) NOT NULL, note text,
  total numeric(12, 2) NOT NULL, paid boolean NOT NULL, sold_at timestamp NOT NULL)`;
const main = fileURLToPath(new URL("../cli/main.ts", import.meta.url));
const reportPeak = `data:text/javascript,process.on("exit", () => console.error(process.resourceUsage().maxRSS))`;

function* csv(rows: number): Generator<string> {
  yield "id,customer,note,total,paid,sold_at\n";
  for (let start = 0; start < rows; start += 1000) {
    const lines = Array.from({ length: 1000 }, (_, offset) => {
      const id = start + offset + 1;
      const note = id % 3 === 0 ? "" : `"Order ${id}, ""rush"""`;
      const soldAt = new Date(Date.UTC(2024, 0, 1) + id * 7000).toISOString().slice(0, 19);
      return `${id},Customer ${id % 9973},${note},${id % 1000}.25,${id % 2 === 0},${soldAt}\n`;
    });
    yield lines.join("");
  }
}

async function measure(url: string, file: string, rows: number): Promise<{ seconds: number; mebibytes: number }> {
  await withConnection(url, { create: true }, (connection) => connection.script(`DROP TABLE IF EXISTS sale; ${table}`));
  const started = performance.now();
  const args = ["--import", reportPeak, main, "import", "sale", file, "--url", url];
  const { stderr } = await promisify(execFile)(process.execPath, args, { cwd: folder });
  const seconds = (performance.now() - started) / 1000;
  const [found] = await withConnection(url, {}, (connection) => connection.query("SELECT count(*) AS n FROM sale"));
  if (found?.n !== rows) throw new Error(`Expected ${rows} rows, and found ${found?.n}`);
  return { seconds, mebibytes: Number(stderr.trim().split("\n").at(-1)) / 1024 };
}

const folder = await mkdtemp(join(tmpdir(), "querygate-bench-"));
// When root runs this, Postgres runs as another user.
await chmod(folder, 0o711);
const postgres = await startEmbeddedPostgres(join(folder, "postgres"));
try {
  const fileOf = (rows: number): string => join(folder, `${rows}.csv`);
  for (const rows of sizes) await pipeline(csv(rows), createWriteStream(fileOf(rows)));
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, load ${loadavg()[0]?.toFixed(1)}\n`);
  console.log("| Database | 100,000 rows | 1,000,000 rows | Time | Memory |\n|---|---|---|---|---|");
  for (const [name, url] of Object.entries({ SQLite: `file:${join(folder, "bench.db")}`, Postgres: postgres.url })) {
    const small = await measure(url, fileOf(sizes[0]), sizes[0]);
    const large = await measure(url, fileOf(sizes[1]), sizes[1]);
    const time = large.seconds / small.seconds;
    const memory = large.mebibytes / small.mebibytes;
    const runs = [small, large].map(({ seconds, mebibytes }) => `${seconds.toFixed(1)} s, ${mebibytes.toFixed(0)} MiB`);
    console.log(`| ${name} | ${runs.join(" | ")} | ${time.toFixed(1)}× | ${memory.toFixed(2)}× |`);
    if (!(time <= 12 && memory <= 1.25)) process.exitCode = 1;
  }
} finally {
  await postgres.stop();
  await rm(folder, { recursive: true, force: true });
}
