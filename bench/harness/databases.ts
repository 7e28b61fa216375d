import { chmod, mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startEmbeddedPostgres } from "../../cli/dev/embedded-postgres.ts";
import { createShop, type Shop } from "../shop/shop.ts";

export interface Database {
  readonly shop: Shop;
  readonly pids: readonly number[];
}

/** Each is created and seeded when a part first asks for it. */
export interface Databases extends AsyncDisposable {
  readonly scratch: string;
  postgres(): Promise<Database>;
  sqlite(): Promise<Database>;
}

/** Commits do not wait for the disk, and nothing runs in the background of one contender's round. */
const postgresSettings = {
  fsync: "off",
  synchronous_commit: "off",
  autovacuum: "off",
  max_wal_size: "4GB",
  timezone: "UTC",
};

export async function openDatabases(): Promise<Databases> {
  const cleanUp = new AsyncDisposableStack();
  const scratch = await mkdtemp(join(tmpdir(), "querygate-bench-"));
  cleanUp.defer(() => rm(scratch, { recursive: true, force: true }));
  // When root runs this, Postgres runs as another user.
  await chmod(scratch, 0o711);

  return {
    scratch,
    postgres: once(async () => {
      const { url, stop } = await startEmbeddedPostgres(join(scratch, "postgres"), postgresSettings);
      cleanUp.defer(stop);
      const pid = Number.parseInt(await readFile(join(scratch, "postgres/data/postmaster.pid"), "utf8"), 10);
      return { shop: await createShop(url), pids: [pid] };
    }),
    sqlite: once(async () => ({ shop: await createShop(`file:${join(scratch, "shop.db")}`), pids: [] })),
    [Symbol.asyncDispose]: () => cleanUp.disposeAsync(),
  };
}

function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}
