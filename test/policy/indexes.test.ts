import { fn, from, remove, update } from "querygate";
import { beforeAll, expect, test } from "vitest";
import type { QueryEvent } from "../../worker/index.ts";
import { onEachEngine } from "../language/each-engine.ts";

const numbers = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)";
const script = `
  CREATE TABLE account (id SERIAL, owner integer, email text UNIQUE, code text);
  CREATE TABLE entry (id SERIAL, account_id integer NOT NULL REFERENCES account (id), code text);
  CREATE INDEX entry_account ON entry (account_id);
  ${numbers} INSERT INTO account SELECT i, i % 2, 'user' || i, '1' FROM n;
  ${numbers} INSERT INTO entry SELECT i, i, '1' FROM n;`;

const own = (a, user) => a.owner.eq(user.id);
const policy = {
  tables: {
    account: { read: own, update: own },
    entry: {
      read: (e, user) =>
        e
          .account()
          .where((a) => own(a, user))
          .exists(),
      delete: true,
    },
  },
};

const events: QueryEvent[] = [];
const options = { logValues: true, onQuery: (event: QueryEvent) => events.push(event) };

onEachEngine({ script, policy, options }, ({ client, tables: { account, entry }, sql, postgres }) => {
  beforeAll(() => sql("ANALYZE"));

  /** The lines of the plan that read one of our tables from end to end. */
  async function scansIn(query): Promise<string[]> {
    await client({ id: 1 }).run(query);
    const { sql: text, parameters } = events
      .at(-1)
      .statements.find((statement) => /"(account|entry)"/.test(statement.sql));
    const plan = await sql(`EXPLAIN ${postgres ? "" : "QUERY PLAN"} ${text}`, parameters);
    const lines = plan.map((row) => row["QUERY PLAN"] ?? row.detail);
    if (postgres)
      return lines.filter(
        (line, i) => /Scan.* on (account|entry) /.test(line) && !/(Index|Recheck) Cond/.test(lines[i + 1]),
      );
    // A fenced source and the table inside it share an alias, and SQLite scans the few rows that the fence gives.
    const fences = lines.flatMap((line) => /^(?:CO-ROUTINE|MATERIALIZE) (\S+)/.exec(line)?.[1] ?? []);
    const scans = lines.filter((line) => /^SCAN t\d+$|^SCAN t\d+ USING/.test(line));
    return scans.filter(
      (line) => !fences.includes(line.slice(5)) || scans.filter((other) => other === line).length > 1,
    );
  }

  const seven = (row) => row.id.eq(7);
  const risky = (row) => fn.abs(fn.cast(row.code, "integer")).gt(0);

  test("a filter that no index serves is seen to scan", async () => {
    expect(await scansIn(from(account).where((a) => a.code.eq("2")))).not.toEqual([]);
    expect(await scansIn(from(account).where(risky).count())).not.toEqual([]);
  });

  test.for([
    ["a key", () => from(account).where(seven)],
    ["a unique column", () => from(account).where((a) => a.email.eq("user7"))],
    ["a list of keys", () => from(account).where((a) => a.id.in([7, 9]))],
    ["a key under a rule with a subquery", () => from(entry).where(seven)],
    ["a key beside an expression that can raise", () => from(account).where(risky).where(seven)],
    ["a key beside one, under a rule with a subquery", () => from(entry).where(risky).where(seven)],
    [
      "nested rows beside one",
      () =>
        from(account)
          .where(seven)
          .select((a) => a.entries().where(risky)),
    ],
    [
      "a join",
      () =>
        from(account)
          .where(seven)
          .innerJoin(entry, (a, e) => e.accountId.eq(a.id)),
    ],
    ["an update beside one", () => update(account).set({ code: "3" }).where(risky).where(seven)],
    [
      "a delete beside one",
      () =>
        remove(entry)
          .where(risky)
          .where((e) => e.id.eq(11)),
    ],
  ])("a look-up by %s uses an index", async ([, query]) => {
    expect(await scansIn(query())).toEqual([]);
  });

  // SQLite has no LATERAL, so it reads the joined table's visible rows once instead.
  test.runIf(postgres)("a join beside an expression that can raise uses an index", async () => {
    const joined = from(account)
      .where(seven)
      .innerJoin(entry, (a, e) => e.accountId.eq(a.id));
    expect(await scansIn(joined.where((_, e) => risky(e)))).toEqual([]);
  });
});
