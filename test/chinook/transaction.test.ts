import { createHash } from "node:crypto";
import { beforeAll, describe, expect, test } from "vitest";
import { serviceMigrations } from "../../schema/service-tables.ts";
import { from, insert, sum, update } from "../../sdk/index.ts";
import type { Driver } from "../../worker/drivers/driver.ts";
import { chinookMissing, chinookScript } from "../support/chinook.ts";
import { engines, openDatabase, type TestDatabase } from "../support/databases.ts";
import { type Served, serve, type Untyped } from "../support/gateway.ts";

describe.skipIf(chinookMissing).for(engines)("an invoice with its lines, on $name", (engine) => {
  let database: TestDatabase;
  let served: Served;
  /** While set, the database is sent a failing statement at this position of the real ones. */
  let sabotage: number | undefined;
  let statementCount = 0;

  const driver = (): Driver => {
    const real = database.driver();
    return {
      ...real,
      execute(statements, options) {
        statementCount = statements.length;
        const overflow = { sql: "SELECT abs(-9223372036854775807 - 1) AS c", parameters: [] };
        return real.execute(sabotage === undefined ? statements : statements.toSpliced(sabotage, 0, overflow), options);
      },
    };
  };

  beforeAll(async () => {
    database = await openDatabase(engine, chinookScript(engine.dialect));
    served = await serve(database, undefined, { database: driver });
    return () => database.close();
  });

  /** Five steps, of which the one numbered `broken` fails in a way of its own. */
  function purchase(broken?: number) {
    const { customer, invoice, invoiceLine } = served.tables;
    const or = <T>(step: number, bad: T, good: T) => (step === broken ? bad : good);
    return (tx: Untyped) => {
      tx.add(
        update(customer)
          .set({ city: "Graz" })
          .where((c) => c.customerId.eq(or(0, 999, 7)))
          .expect(1),
      );
      const header = { customerId: or(1, 999, 7), invoiceDate: "2026-03-04T05:06:07", total: "0" };
      const created = tx.add(
        insert(invoice)
          .values(header)
          .returning((i) => ({ id: i.invoiceId }))
          .one(),
      );
      const lines = [1, 2, or(2, 99_999, 3)].map((trackId) => ({
        invoiceId: created.id,
        trackId,
        unitPrice: "0.99",
        quantity: 1,
      }));
      tx.add(insert(invoiceLine).values(lines));
      const total = (i: Untyped) =>
        i
          .invoiceLines()
          .where((l) => l.quantity.eq(or(3, 0, 1)))
          .select((l) => sum(l.unitPrice))
          .scalar();
      tx.add(
        update(invoice)
          .set((i) => ({ total: total(i) }))
          .where((i) => i.invoiceId.eq(created.id)),
      );
      return tx.add(
        from(invoice)
          .where((i) => i.invoiceId.eq(or(4, 0, created.id)))
          .select((i) => ({ id: i.invoiceId, total: i.total }))
          .one(),
      );
    };
  }

  /** A digest of every table, ours included. */
  async function contents() {
    const ours = serviceMigrations(engine.dialect)
      .flat()
      .flatMap((sql) => /^CREATE TABLE (\w+)/.exec(sql)?.[1] ?? []);
    const digests: Record<string, string> = {};
    for (const name of [...Object.values(served.schema.tables).map((table) => table.name), ...ours]) {
      const rows = JSON.stringify(
        await database.sql(`SELECT * FROM ${name} ORDER BY ${ours.includes(name) ? "1" : "1, 2"}`),
      );
      digests[name] = createHash("sha1").update(rows).digest("hex");
    }
    return digests;
  }

  test("a failure at each step in turn leaves every table unchanged", async () => {
    const before = await contents();
    const codes = [
      "expectation_failed",
      "foreign_key_violation",
      "foreign_key_violation",
      "not_null_violation",
      "not_found",
    ];
    for (const [step, code] of codes.entries()) {
      const error = await served
        .client()
        .transaction(purchase(step), { idempotencyKey: `step ${step}` })
        .catch((e) => e);
      expect(error.code).toBe(code);
      // Neon and D1 do not say which statement failed, and SQLite does not say which foreign key.
      expect(engine.name === "libsql" || engine.name === "postgres" ? [step] : [step, undefined]).toContain(error.step);
      expect(await contents()).toEqual(before);
    }
  });

  test("so does a database error before or after any of its statements", async () => {
    const before = await contents();
    for (sabotage = 0; sabotage <= Math.max(statementCount, 5); sabotage++) {
      await expect(served.client().transaction(purchase())).rejects.toMatchObject({ code: "out_of_range" });
    }
    sabotage = undefined;
    expect(await contents()).toEqual(before);
  });

  test("it takes one HTTP request and one database call", async () => {
    let requests = 0;
    const client = served.client(null, {
      fetch: async (url: Untyped, init: Untyped) => {
        requests++;
        return served.gateway.request(url, init);
      },
    });
    const calls = database.calls;
    const created: Untyped = await client.transaction(purchase());
    expect({ requests, calls: database.calls - calls, total: created.total }).toEqual({
      requests: 1,
      calls: 1,
      total: "2.97",
    });

    const [lines, invoiceId, trackId] =
      engine.dialect === "sqlite"
        ? ["InvoiceLine", "InvoiceId", "TrackId"]
        : ["invoice_line", "invoice_id", "track_id"];
    const stored = await database.sql(
      `SELECT ${invoiceId} AS id, ${trackId} AS track FROM ${lines} WHERE ${invoiceId} > 412 ORDER BY 2`,
    );
    expect(stored).toEqual([1, 2, 3].map((track) => ({ id: created.id, track })));
  });
});
