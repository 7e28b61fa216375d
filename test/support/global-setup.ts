/** One Postgres and one workerd with D1 for the whole run. Each starts when a test first asks for a database in it. */
import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { type EmbeddedPostgres, startEmbeddedPostgres } from "../../cli/dev/embedded-postgres.ts";
import type { D1Host } from "./d1-host.ts";

declare module "vitest" {
  interface ProvidedContext {
    /** Answers `/postgres` with the server's URL, and `/d1` with a new `D1Lease`. */
    engines: string;
    /** Removed when the run ends. */
    scratch: string;
  }
}

const postgresSettings = {
  timezone: "America/St_Johns",
  // So that a plan depends on the test, and not on when a table was last analysed.
  autovacuum: "off",
  fsync: "off",
  full_page_writes: "off",
  synchronous_commit: "off",
  max_connections: "300",
  log_min_error_statement: "panic",
};

export default async function setup(project: TestProject) {
  const scratch = mkdtempSync(join(tmpdir(), "querygate-test-"));
  // When root runs the tests, Postgres runs as another user.
  chmodSync(scratch, 0o711);
  let postgres: Promise<EmbeddedPostgres> | undefined;
  let d1: Promise<D1Host> | undefined;

  const provide = async (engine: string | undefined) => {
    if (engine === "/postgres") {
      postgres ??= startEmbeddedPostgres(join(scratch, "postgres"), postgresSettings);
      return (await postgres).url;
    }
    d1 ??= import("./d1-host.ts").then(({ startD1Host }) => startD1Host(join(scratch, "d1")));
    return (await d1).lease();
  };
  const server = createServer((request, response) => {
    response.setHeader("connection", "close");
    provide(request.url).then(
      (answer) => response.end(JSON.stringify(answer)),
      (error) => response.writeHead(500).end(String(error)),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  project.provide("engines", `http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  project.provide("scratch", scratch);

  return async () => {
    server.close();
    await Promise.allSettled([postgres?.then((started) => started.stop()), d1?.then((started) => started.stop())]);
    rmSync(scratch, { recursive: true, force: true });
  };
}
