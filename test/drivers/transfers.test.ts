import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { insert, update } from "../../sdk/index.ts";
import { type Driver, DriverError } from "../../worker/drivers/driver.ts";
import { libsql } from "../../worker/drivers/libsql.ts";
import { neon } from "../../worker/drivers/neon.ts";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { serve, type Untyped } from "../support/gateway.ts";

const accounts = 20;
const opening = 100;

// The ledger has no unique key, so only the idempotency key keeps a transfer from being applied twice.
const script = `
  CREATE TABLE account (id integer PRIMARY KEY, balance integer NOT NULL);
  CREATE TABLE ledger (transfer integer NOT NULL);
  INSERT INTO account VALUES ${Array.from({ length: accounts }, (_, id) => `(${id}, ${opening})`).join(", ")}`;

/** Park and Miller's generator. */
function seeded(seed: number) {
  let state = seed;
  return (below: number) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % below;
  };
}

interface Link {
  driver(): Driver;
  /** Cuts every call that is under way, and resolves when new ones work again. */
  crash(): Promise<void>;
}

async function killableBridge(database: TestDatabase): Promise<Link> {
  const start = async (port: number) => {
    const child = fork(join(import.meta.dirname, "bridge-process.ts"), [database.url, `${port}`], { execArgv: [] });
    const [address] = await once(child, "message");
    return { child, ...(address as { url: string; port: number }) };
  };
  let bridge = await start(0);
  onTestFinished(() => void bridge.child.kill("SIGKILL"));
  return {
    driver: () => (database.name === "neon" ? neon : libsql)({ url: bridge.url }),
    async crash() {
      bridge.child.kill("SIGKILL");
      await once(bridge.child, "exit");
      bridge = await start(bridge.port);
    },
  };
}

/** The other two drivers have no bridge to kill. Postgres can lose its connections instead. */
function directLink(database: TestDatabase): Link {
  const others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()";
  return {
    driver: database.driver,
    async crash() {
      if (database.dialect === "postgres") await database.sql(`SELECT pg_terminate_backend(pid) ${others}`);
    },
  };
}

test.for([
  { name: "libsql", transfers: 2000, link: killableBridge },
  { name: "neon", transfers: 2000, link: killableBridge },
  { name: "postgres", transfers: 300, link: directLink },
  { name: "d1", transfers: 150, link: directLink },
] as const)(
  "50 clients make $transfers transfers on $name through lost replies and crashes, each at most once",
  async (run) => {
    const database = await openDatabase(run.name, script);
    onTestFinished(() => database.close());
    const link = await run.link(database);
    const random = seeded(20_261_221);
    const transfers = Array.from({ length: run.transfers }, (_, id) => {
      const payer = random(accounts);
      return { id, payer, payee: (payer + 1 + random(accounts - 1)) % accounts, amount: 1 + random(60) };
    });

    const { tables, gateway, client } = await serve(database, undefined, {
      onQuery() {},
      database() {
        const real = link.driver();
        return {
          ...real,
          async execute(statements, options) {
            const results = await real.execute(statements, options);
            if (random(20) === 0) throw new DriverError("lost", "the test dropped the database's reply");
            return results;
          },
        };
      },
    });
    const lossyFetch = async (url: Untyped, init: Untyped) => {
      const response = await gateway.request(url, init);
      if (random(20) === 0) throw new TypeError("the test dropped the gateway's reply");
      return response;
    };

    const outcomes = new Map<number, "applied" | "repeated" | "refused">();
    async function send(db: Untyped, { id, payer, payee, amount }: (typeof transfers)[number]) {
      const change = (account: number, by: number) =>
        update(tables.account)
          .set((a) => ({ balance: a.balance.add(by) }))
          .where((a) => a.id.eq(account).and(a.balance.gte(-by)))
          .expect(1);
      const changes = [change(payer, -amount), change(payee, amount)];
      const steps = (tx: Untyped) => {
        tx.add(insert(tables.ledger).values({ transfer: id }));
        // Locks in one order cannot deadlock, which Postgres would take a second to notice.
        for (const step of payer < payee ? changes : changes.toReversed()) tx.add(step);
      };
      for (;;) {
        const code = await db.transaction(steps, { idempotencyKey: `transfer ${id}` }).then(
          () => "ok",
          (e: Untyped) => e.code ?? e,
        );
        if (code === "ok") return "applied";
        if (code === "already_applied") return "repeated";
        if (code === "expectation_failed") return "refused";
        // The SDK has given up, as it does while the bridge is down. The key makes it safe to go on.
        expect(["unavailable", "outcome_unknown", "conflict", "timeout"]).toContain(code);
        await sleep(50);
      }
    }

    const queue = transfers.values();
    const crashAt = [1, 2].map((third) => Math.floor((run.transfers * third) / 3));
    let crashed = Promise.resolve();
    await Promise.all(
      Array.from({ length: 50 }, async (_, user) => {
        const db = client({ sub: `user ${user}` }, { fetch: lossyFetch, retries: 2 });
        for (const transfer of queue) {
          if (crashAt.includes(transfer.id)) crashed = crashed.then(link.crash);
          outcomes.set(transfer.id, await send(db, transfer));
        }
      }),
    );
    await crashed;

    const acknowledged = transfers.filter(({ id }) => outcomes.get(id) !== "refused");
    const ledger = await database.sql("SELECT transfer FROM ledger ORDER BY 1");
    expect(ledger.map((row) => row.transfer)).toEqual(acknowledged.map(({ id }) => id));

    const expected = Array(accounts).fill(opening);
    for (const { payer, payee, amount } of acknowledged) {
      expected[payer] -= amount;
      expected[payee] += amount;
    }
    const balances = (await database.sql("SELECT balance FROM account ORDER BY id")).map((row) => row.balance);
    expect(balances).toEqual(expected);
    expect(balances.reduce((total, balance) => total + balance)).toBe(accounts * opening);
    expect(Math.min(...balances)).toBeGreaterThanOrEqual(0);
    expect(new Set(outcomes.values())).toEqual(new Set(["applied", "repeated", "refused"]));
  },
);
