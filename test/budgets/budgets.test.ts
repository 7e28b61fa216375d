import { createGateway, definePolicy } from "querygate/worker";
import { describe, expect, test } from "vitest";
import { appSize, drivers, gzippedBytes, workerBundle } from "./bundles.ts";
import { instantiations } from "./instantiations.ts";
import { largeCatalog } from "./large-schema.ts";

const kilobyte = 1024;
// Neon misses the 120 KB that the others meet: its package is one file of 47 KB that cannot be tree-shaken.
const workerKilobytes = { libsql: 120, neon: 138, d1: 120, postgres: 120 };

test("an app with a client, a join, a filter and an insert weighs at most 6 KB, plus a few bytes a column", async () => {
  const { bytes, bytesPerColumn } = await appSize();
  expect.soft(bytes).toBeLessThanOrEqual(6 * kilobyte);
  expect(bytesPerColumn).toBeLessThanOrEqual(8);
});

describe.for(drivers)("a worker with the %s driver", (driver) => {
  /** Text that survives minifying, and that only that driver's code holds. */
  const marks = { libsql: "v2/pipeline", neon: "Neon-Array-Mode", d1: "D1 binding", postgres: "cloudflare:sockets" };

  test(`weighs at most ${workerKilobytes[driver]} KB and holds no other driver`, async () => {
    const code = await workerBundle(driver);
    expect.soft(gzippedBytes(code)).toBeLessThanOrEqual(workerKilobytes[driver] * kilobyte);
    expect(drivers.filter((each) => code.includes(marks[each]))).toEqual([driver]);
  });
});

test("a starting worker builds only the tables that its rules name, and their neighbours", () => {
  const catalog = largeCatalog(50);
  const built = new Set();
  const tables = new Proxy(catalog.tables, {
    get(all, name) {
      built.add(name);
      return all[name];
    },
  });
  const policy = definePolicy({ ...catalog, tables }, { tables: { table7: { read: (row) => row.amount.gt(0) } } });
  createGateway({ policy, database: () => expect.unreachable() });
  expect([...built].sort()).toEqual(["table6", "table7", "table8"]);
});

test("100 queries on 500 tables take fewer type instantiations than in Kysely", async () => {
  const { querygate, kysely } = await instantiations();
  expect(querygate).toBeLessThan(kysely);
});
