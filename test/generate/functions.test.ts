/** Postgres functions and procedures, from the database through generated code and the gateway. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { from, toRequest } from "../../sdk/index.ts";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { createProject } from "./project.ts";

const schema = `
CREATE SCHEMA bank;
CREATE TABLE account (id int PRIMARY KEY, owner text NOT NULL, balance numeric(8, 2) NOT NULL CHECK (balance >= 0));
INSERT INTO account VALUES (1, 'Ann Lee', 10), (2, 'Bo', 20), (3, 'Cy', 30);
CREATE TYPE order_line AS (unit_price numeric, quantity int, note text);

CREATE FUNCTION greet(name text, greeting text DEFAULT 'Hello', mark text DEFAULT '!') RETURNS text
  IMMUTABLE RETURN greeting || ', ' || name || mark;
CREATE FUNCTION label(value int) RETURNS text IMMUTABLE RETURN 'number ' || value;
CREATE FUNCTION label(value text) RETURNS text IMMUTABLE RETURN 'text ' || value;
CREATE FUNCTION plus(int, int) RETURNS int IMMUTABLE RETURN $1 + $2;
CREATE FUNCTION largest(VARIADIC numbers int[]) RETURNS int IMMUTABLE RETURN (SELECT max(n) FROM unnest(numbers) n);
CREATE FUNCTION bounds(OUT low numeric, OUT high numeric) STABLE LANGUAGE sql AS 'SELECT min(balance), max(balance) FROM account';
CREATE FUNCTION richer_than(amount numeric) RETURNS SETOF account STABLE LANGUAGE sql AS 'SELECT * FROM account WHERE balance > amount';
CREATE FUNCTION squares(up_to int) RETURNS TABLE (n int, n_squared int) IMMUTABLE LANGUAGE sql AS 'SELECT n, n * n FROM generate_series(1, up_to) n';
CREATE FUNCTION owners() RETURNS SETOF text STABLE LANGUAGE sql AS 'SELECT owner FROM account ORDER BY id';
CREATE FUNCTION line_total(item order_line) RETURNS numeric IMMUTABLE RETURN (item).unit_price * (item).quantity;
CREATE FUNCTION summary(lines order_line[]) RETURNS text IMMUTABLE
  RETURN (SELECT sum(unit_price * quantity) || ' ' || string_agg(note, '+') FROM unnest(lines));
CREATE FUNCTION bank.deposit(account_id int, amount numeric) RETURNS numeric LANGUAGE sql
  AS 'UPDATE account SET balance = balance + amount WHERE id = account_id RETURNING balance';
CREATE FUNCTION touch() RETURNS void LANGUAGE sql AS '';
CREATE PROCEDURE withdraw(account_id int, OUT remaining numeric, INOUT amount numeric DEFAULT 1) LANGUAGE sql
  AS 'UPDATE account SET balance = balance - amount WHERE id = account_id RETURNING balance, amount';
CREATE PROCEDURE rest() LANGUAGE sql AS '';
CREATE FUNCTION for_staff() RETURNS int IMMUTABLE RETURN 1;
CREATE FUNCTION unexposed() RETURNS int IMMUTABLE RETURN 1;
CREATE FUNCTION same(anyelement) RETURNS anyelement LANGUAGE sql AS 'SELECT $1';
CREATE FUNCTION on_change() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';`;

const policy = `
import { definePolicy } from "querygate/worker";
import { schema } from "./db/schema.ts";

const open = Object.keys(schema.functions).filter((name) => name !== "unexposed").map((name) => [name, true]);
export default definePolicy(schema, {
  tables: { account: { read: true } },
  functions: { ...Object.fromEntries(open), forStaff: (user) => user.role.eq("staff") },
});`;

const app = `
import { from } from "querygate";
import { connect, functions as f, tables } from "./db/client.ts";

const db = connect({ url: "http://127.0.0.1" });
export const greetings: (string | null)[] = await db.run(from(tables.account).select((a) => f.greet({ name: a.owner })));
export const squares: { n: number | null; nSquared: number | null }[] = await db.run(from(f.squares({ upTo: 3 })));
export const left: { remaining: string | null } | null = await db.run(f.withdraw({ accountId: 1 }));
f.summary({ lines: [{ unitPrice: "1.5", quantity: 2, note: null }] });
// @ts-expect-error: name has no default
f.greet({ greeting: "Hi" });
// @ts-expect-error: no overload takes a boolean
f.label({ value: true });
// @ts-expect-error: a function that writes is no expression
from(tables.account).where((a) => a.balance.gt(f.bank.deposit({ accountId: 1, amount: 1 })));
// @ts-expect-error: the policy does not expose it
f.unexposed();`;

const project = createProject({ "policy.ts": policy, "app.ts": app });
let database: TestDatabase;
let output: string;
let options: Awaited<ReturnType<typeof project.gateway>>;
let client: Awaited<ReturnType<typeof project.load>>;
let db: typeof client;
let f: typeof client;

beforeAll(async () => {
  database = await openDatabase("neon", schema);
  ({ output } = await project.cli("generate", "--url", database.url, "--policy", "policy.ts"));
  client = await project.load("db/client.ts");
  options = await project.gateway("policy.ts", database);
  db = client.connect(options);
  f = client.functions;
});
afterAll(() => database.close());

const balances = async () =>
  (await database.sql("SELECT balance FROM account ORDER BY id")).map(({ balance }) => balance);

test("calls are typed", async () => {
  expect(await project.typeErrors("typescript7", ["app.ts", "db/*.ts"])).toBe("");
});

test("a polymorphic function is a warning, and a trigger function is left out", () => {
  expect(output.match(/Warning.*/g)).toEqual([expect.stringContaining("same(anyelement) is left out")]);
  expect([f.same, f.onChange]).toEqual([undefined, undefined]);
});

test("arguments go by name, and any with a default may be left out", async () => {
  expect(await db.run(f.greet({ name: "Ann" }))).toBe("Hello, Ann!");
  expect(await db.run(f.greet({ mark: "?", name: "O'Hara" }))).toBe("Hello, O'Hara?");
  expect(await db.run(f.plus({ arg1: 1, arg2: 2 }))).toBe(3);
  expect(await db.run(f.largest({ numbers: [3, 9, 4] }))).toBe(9);
});

test("a scalar function is an expression, and its argument's type picks the overload", async () => {
  const query = from(client.tables.account)
    .where((a) => f.plus({ arg1: a.id, arg2: 1 }).eq(3))
    .select((a) => [
      f.label({ value: a.id }),
      f.label({ value: a.owner }),
      f.label({ value: 7 }),
      f.label({ value: "7" }),
    ]);
  expect(await db.run(query)).toEqual([["number 2", "text Bo", "number 7", "text 7"]]);
});

test("a table-valued function can be filtered, joined and sorted", async () => {
  const query = from(f.richerThan({ amount: "10" }))
    .innerJoin(f.squares({ upTo: 5 }), (a, s) => s.n.eq(a.id))
    .where((a) => a.owner.ne("Ann Lee"))
    .orderBy((_, s) => s.nSquared.desc())
    .select((a, s) => ({ balance: a.balance, square: s.nSquared }));
  expect(await db.run(query)).toEqual([
    { balance: "30.00", square: 9 },
    { balance: "20.00", square: 4 },
  ]);
  expect(await db.run(from(f.owners()).select((row) => row.value))).toEqual(["Ann Lee", "Bo", "Cy"]);
});

test("OUT parameters make one row", async () => {
  const [plain] = await database.sql("SELECT * FROM bounds()");
  expect(await db.run(f.bounds())).toEqual(plain);
});

test("a row and a list of rows are arguments", async () => {
  const lines = [
    { unitPrice: "1.25", quantity: 2, note: 'a "b", (c)\\' },
    { unitPrice: "0.5", quantity: 1, note: null },
  ];
  expect(await db.run(f.lineTotal({ item: lines[0] }))).toBe("2.50");
  expect(await db.run(f.summary({ lines }))).toBe('3.00 a "b", (c)\\');
});

test("a function that writes and a procedure are steps of one transaction", async () => {
  const transfer = (amount: string) =>
    db.transaction((tx: typeof client) => [
      tx.add(f.bank.deposit({ accountId: 2, amount })),
      tx.add(f.withdraw({ accountId: 1, amount })),
    ]);
  expect(await transfer("4")).toEqual(["24.00", { remaining: "6.00", amount: "4" }]);
  await expect(transfer("7")).rejects.toMatchObject({ code: "check_violation" });
  expect(await db.run(f.withdraw({ accountId: 3 }))).toEqual({ remaining: "29.00", amount: "1" });
  expect(await balances()).toEqual(["6.00", "24.00", "29.00"]);
});

test("a routine that returns nothing can be run", async () => {
  await expect(db.transaction((tx: typeof client) => [tx.add(f.touch()), tx.add(f.rest())])).resolves.toHaveLength(2);
});

test("one that writes is never run by a GET", async () => {
  const before = await balances();
  const get = (call: never) =>
    options.fetch(`${options.url}/v1/query?${new URLSearchParams({ q: JSON.stringify(toRequest(call)) })}`);
  expect((await get(f.greet({ name: "Ann" }))).status).toBe(200);
  expect((await get(f.bank.deposit({ accountId: 1, amount: 1 }))).ok).toBe(false);
  expect((await get(f.withdraw({ accountId: 1 }))).ok).toBe(false);
  expect(await balances()).toEqual(before);
});

test("the policy decides who may call", async () => {
  const as = (role: string) => client.connect({ ...options, headers: { "x-claims": JSON.stringify({ role }) } });
  expect(await as("staff").run(f.forStaff())).toBe(1);
  await expect(as("guest").run(f.forStaff())).rejects.toMatchObject({ code: "forbidden" });
  const { functions: all } = await project.load("db/schema.ts");
  await expect(db.run(all.unexposed())).rejects.toMatchObject({ code: "unknown_name" });
  expect(project.text("db/openapi.json")).not.toContain("unexposed");
});
