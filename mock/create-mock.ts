import type { Catalog } from "../schema/catalog.ts";
import { errorStatus, GatewayError } from "../schema/errors.ts";
import type { Request as WireRequest } from "../schema/request.ts";
import type { SchemaTypes } from "../sdk/definition.ts";
import { toRequest } from "../sdk/index.ts";
import { createGateway } from "../worker/gateway.ts";
import type { Claims } from "../worker/plan.ts";
import type { Policy } from "../worker/policy/define.ts";
import type { MemoryDatabase } from "./database/memory-database.ts";
import { openDatabase } from "./database/open.ts";
import { insertRows, type Row, type TableRows } from "./database/rows.ts";
import { missingPackage } from "./missing-package.ts";
import { respond, type Visit } from "./respond.ts";
import { Scenario } from "./scenario.ts";
import type { Fake, Mock, MockOptions } from "./types.ts";

/**
 * The real gateway and the app's real policy, on an in-memory database of the same dialect, as msw handlers.
 *
 * @example
 * const mock = await createMock({ policy, url: "https://api.example.com", seed: { artist: [{ name: "Mira" }] } });
 * const server = setupServer(...mock.handlers);
 * afterEach(() => mock.reset());
 */
export async function createMock<Types extends SchemaTypes, Caller>(
  options: MockOptions<Types, Caller>,
): Promise<Mock<Types, Caller>> {
  const { policy, url, migrations, seed = {}, fake, ...shared } = options;
  if (!policy?.catalog) throw new TypeError("createMock: policy must be the result of definePolicy");
  if (typeof url !== "string") throw new TypeError("createMock: url must be the one that the app gives to connect");
  const { http } = await import("msw").catch(missingPackage("msw", "createMock"));
  const { catalog } = policy;
  const gateway = createGateway<Visit>({
    ...shared,
    policy: policy as Policy,
    database: () => database.driver,
    auth: (visit) => () => visit.claims,
    cache: () => undefined,
    onQuery: (event, visit) => {
      visit.event = event;
      // The app is told only that the gateway failed, and here there is no server's log to look in.
      if (event.status >= 500) console.error(`querygate/msw: ${event.error?.message}`, event.cause ?? "");
    },
  });
  const database = await openDatabase(catalog, migrations);
  const restore = await fill(database, catalog, seed, fake as Fake | number | undefined);
  const tokens = new Map<string | null, Claims>();
  let scenario = new Scenario();

  const base = url.replace(/\/+$/, "");
  const handlers = [
    http.all(`${base}/v1/query`, async ({ request }) => {
      const claims = tokens.get(request.headers.get("authorization")) ?? scenario.claims;
      return respond(gateway, scenario, await withPath(request, "/v1/query"), claims);
    }),
    ...["/v1/openapi.json", "/health"].map((path) =>
      http.get(base + path, () => (scenario.offline ? Response.error() : gateway.request(path))),
    ),
  ];

  return {
    handlers,
    get requests() {
      return scenario.requests;
    },
    signIn(claims) {
      scenario.claims = claims as Claims;
    },
    signOut() {
      scenario.claims = null;
    },
    tokenFor(claims) {
      const token = `mock-token-${tokens.size + 1}`;
      tokens.set(`Bearer ${token}`, claims as Claims);
      return token;
    },
    failNext(code, { message = `the mock was told to fail with ${code}`, times = 1 } = {}) {
      if (!Object.hasOwn(errorStatus, code)) throw new TypeError(`mock.failNext: "${code}" is not an error code`);
      if (!Number.isInteger(times) || times < 1) throw new TypeError("mock.failNext: times must be 1 or more");
      for (let i = 0; i < times; i++) scenario.faults.push(new GatewayError(code, message));
    },
    loseNextReply: () => void scenario.faults.push("lost reply"),
    setOffline(offline) {
      scenario.offline = offline;
    },
    setLatency(ms) {
      if (!(ms >= 0)) throw new TypeError("mock.setLatency takes milliseconds: 0 or more, or Infinity");
      scenario.setLatency(ms);
    },
    answer: (query, result) => scenario.answers.set(toRequest(query) as WireRequest, result),
    insert: async (rows) => insertRows(database, catalog, "insert", byTable(rows)),
    sql: (text, parameters = []) => database.query(text, parameters),
    reset() {
      scenario.end();
      scenario = new Scenario();
      return restore();
    },
    close() {
      scenario.end();
      return database.close();
    },
  };
}

/** Gives the function that brings these rows back. */
async function fill(
  database: MemoryDatabase,
  catalog: Catalog,
  seed: object,
  fake: Fake | number | undefined,
): Promise<() => Promise<void>> {
  try {
    await insertRows(database, catalog, "seed", byTable(seed));
    if (fake !== undefined) {
      // It brings faker, which is large.
      const { insertFakeRows } = await import("./database/fake.ts");
      await insertFakeRows(database, catalog, typeof fake === "number" ? { seed: fake } : (fake as object));
    }
    return await database.snapshot();
  } catch (error) {
    await database.close();
    throw error;
  }
}

function byTable(seed: object): TableRows[] {
  return Object.entries(seed).map(([table, rows = []]: [string, Row[]?]) => ({ table, rows }));
}

/** The app's gateway may be mounted under a path of its own. */
async function withPath(request: Request, path: string): Promise<Request> {
  const { method, headers } = request;
  const url = Object.assign(new URL(request.url), { pathname: path }).href;
  return new Request(url, {
    method,
    headers,
    body: /^(GET|HEAD)$/.test(method) ? null : await request.clone().arrayBuffer(),
  });
}
