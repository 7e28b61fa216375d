import { randomUUID } from "node:crypto";
import { join } from "node:path";
import Database from "libsql";
import pg from "pg";
import { inject } from "vitest";
import { startHranaBridge } from "../../cli/dev/hrana-bridge.ts";
import { startNeonBridge } from "../../cli/dev/neon-bridge.ts";
import type { DialectName } from "../../schema/catalog.ts";
import { serviceMigrations } from "../../schema/service-tables.ts";
import { d1 } from "../../worker/drivers/d1.ts";
import type { Driver } from "../../worker/drivers/driver.ts";
import { libsql } from "../../worker/drivers/libsql.ts";
import { neon } from "../../worker/drivers/neon.ts";
import { postgres } from "../../worker/drivers/postgres.ts";
import type { D1Lease } from "./d1-host.ts";
import { remoteD1 } from "./d1-remote.ts";

export type EngineName = "libsql" | "neon" | "d1" | "postgres";

export interface Engine {
  readonly name: EngineName;
  readonly dialect: DialectName;
}

export const engines: readonly Engine[] = [
  { name: "libsql", dialect: "sqlite" },
  { name: "neon", dialect: "postgres" },
  { name: "d1", dialect: "sqlite" },
  { name: "postgres", dialect: "postgres" },
];

// biome-ignore lint/suspicious/noExplicitAny: plain SQL has no types, and tests compare its rows at run time
export type PlainRow = Record<string, any>;

export interface TestDatabase extends Engine {
  /** Straight to the database, for the command line: `postgres://…` or `file:…`, also for D1. */
  readonly url: string;
  /** What a worker gives its driver: the bridge's URL, or `url` where there is no bridge. */
  readonly driverUrl: string;
  /** Set on D1. */
  readonly d1?: D1Lease;
  driver(): Driver;
  /** One statement, through none of our code. Values are node-postgres's defaults, or SQLite's own. */
  sql(text: string, params?: readonly unknown[]): Promise<PlainRow[]>;
  /** Several statements, without results. */
  script(text: string): Promise<void>;
  /** Calls that reached the bridge, the binding or the pool. */
  readonly calls: number;
  close(): Promise<void>;
}

export interface OpenOptions {
  /** False leaves out our service tables, as in a database that has never been migrated. */
  readonly serviceTables?: boolean;
}

/** A new database that has run `script`. */
export async function openDatabase(
  engine: Engine | EngineName,
  script: string,
  { serviceTables = true }: OpenOptions = {},
): Promise<TestDatabase> {
  const name = typeof engine === "string" ? engine : engine.name;
  const dialect = name === "libsql" || name === "d1" ? "sqlite" : "postgres";
  const lease = name === "d1" ? await ask<D1Lease>("d1") : undefined;
  const file = lease?.file ?? join(inject("scratch"), `${randomUUID()}.db`);
  const direct = dialect === "sqlite" ? openFile(file) : await createPostgresDatabase();
  if (serviceTables) await direct.script(serviceMigrations(dialect).flat().join(";\n"));
  await direct.script(script);

  const route = lease
    ? throughBinding(lease, direct.url)
    : name === "postgres"
      ? throughPool(direct.url)
      : await throughBridge(dialect === "sqlite" ? { file } : { url: direct.url });
  return {
    name,
    dialect,
    ...direct,
    driverUrl: route.url,
    d1: lease,
    driver: route.driver,
    get calls() {
      return route.calls();
    },
    async close() {
      await route.close?.();
      await direct.close();
    },
  };
}

async function ask<T>(engine: "postgres" | "d1"): Promise<T> {
  const response = await fetch(`${inject("engines")}/${engine}`);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

type Direct = Pick<TestDatabase, "url" | "sql" | "script" | "close">;

function openFile(file: string): Direct {
  const database = new Database(file, { timeout: 10_000 });
  database.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF");
  const plain = (cell: unknown) => {
    if (cell instanceof Uint8Array) return new Uint8Array(cell);
    return typeof cell === "bigint" && Number.isSafeInteger(Number(cell)) ? Number(cell) : cell;
  };
  // The library binds every number as a float, and aborts the process on a boolean.
  const bindable = (value: unknown) => {
    if (value instanceof Uint8Array) return Buffer.from(value);
    return typeof value === "boolean" || Number.isSafeInteger(value) ? BigInt(value as number) : (value ?? null);
  };
  return {
    url: `file:${file}`,
    async sql(text, params = []) {
      const statement = database.prepare(text).safeIntegers(true);
      const names = statement.columns().map((column) => column.name);
      if (names.length === 0) {
        statement.run(params.map(bindable));
        return [];
      }
      const rows = statement.raw(true).all(params.map(bindable)) as unknown[][];
      return rows.map((row) => Object.fromEntries(names.map((name, i) => [name, plain(row[i])])));
    },
    script: async (text) => void database.exec(text),
    close: async () => void database.close(),
  };
}

async function createPostgresDatabase(): Promise<Direct> {
  const server = await ask<string>("postgres");
  const name = `test_${randomUUID().replaceAll("-", "")}`;
  const admin = await new pg.Client(server).connect();
  await admin.query(`CREATE DATABASE ${name}`).finally(() => admin.end());
  const url = server.replace(/postgres$/, name);
  // One connection, so that a test's SET or BEGIN holds for its next statement.
  const client = await new pg.Client({ connectionString: url, pipeline: true }).connect();
  client.on("error", () => {});
  return {
    url,
    sql: async (text, params = []) => (await client.query(text, [...params])).rows,
    script: async (text) => void (await client.query(text)),
    close: () => client.end(),
  };
}

interface Route {
  readonly url: string;
  driver(): Driver;
  calls(): number;
  close?(): Promise<void>;
}

async function throughBridge(target: { file: string } | { url: string }): Promise<Route> {
  const bridge = await ("file" in target ? startHranaBridge(target) : startNeonBridge(target));
  const { url, close } = bridge;
  return { url, driver: () => ("file" in target ? libsql : neon)({ url }), calls: () => bridge.calls, close };
}

function throughBinding({ endpoint }: D1Lease, url: string): Route {
  let calls = 0;
  const binding = remoteD1(endpoint, () => calls++);
  return { url, driver: () => d1(binding), calls: () => calls };
}

function throughPool(url: string): Route {
  let calls = 0;
  const pool = new pg.Pool({ connectionString: url }).on("acquire", () => calls++);
  return { url, driver: () => postgres({ pool }), calls: () => calls, close: () => pool.end() };
}
