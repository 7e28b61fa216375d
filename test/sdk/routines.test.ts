import { from, insert } from "querygate";
import { afterAll, beforeAll, expect, test } from "vitest";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { serve, type Untyped } from "../support/gateway.ts";
import { shopScript } from "./shop.ts";

const routines = `
  CREATE FUNCTION shout(words text, mark text DEFAULT '!') RETURNS text IMMUTABLE LANGUAGE sql RETURN upper(words) || mark;
  CREATE FUNCTION find(below numeric) RETURNS TABLE (code text, cost numeric) STABLE LANGUAGE sql
    AS 'SELECT sku, price FROM product WHERE price < below';
  CREATE FUNCTION find(address text) RETURNS TABLE (who text) STABLE LANGUAGE sql
    AS 'SELECT name FROM customer WHERE email = address';
  CREATE SCHEMA stores;
  CREATE PROCEDURE stores.restock(code text, amount integer, OUT total integer) LANGUAGE sql
    AS 'UPDATE public.product SET stock = stock + amount WHERE sku = code RETURNING stock';`;

let database: TestDatabase, db: Untyped, functions: Untyped, product: Untyped;

beforeAll(async () => {
  database = await openDatabase("postgres", shopScript("postgres") + routines);
  const served = await serve(database, undefined, { introspect: { settings: { schemas: ["public", "stores"] } } });
  [db, functions, product] = [served.client(), served.functions, served.tables.product];
});
afterAll(() => database.close());

test("a scalar function is an expression, and a step by itself", async () => {
  const loud = from(product)
    .where((p) => functions.shout({ words: p.sku }).eq("INK!"))
    .select((p) => p.name);
  expect(await db.batch([loud, functions.shout({ words: "a", mark: "?" })])).toEqual([["Ink"], "A?"]);
});

test("a function that gives rows is a source, with the columns of the overload that its arguments name", async () => {
  const cheap = from(product)
    .leftJoin(functions.find({ below: 2 }), (p, found) => found.code.eq(p.sku))
    .orderBy((p) => p.sku)
    .select((_, found) => found);
  expect(await db.batch([cheap, from(functions.find({ address: "two@example.com" }))])).toEqual([
    [null, { code: "nib", cost: "1.25" }, null],
    [{ who: "Two" }],
  ]);
});

test("a procedure is a step, and takes the result of an earlier one", async () => {
  const restocked = await db.transaction((tx) => {
    const added = tx.add(insert(product).values({ sku: "pen", name: "Pen", price: 9, stock: 1 }).returning().one());
    return tx.add(functions.stores.restock({ code: added.sku, amount: 4 }));
  });
  expect(restocked).toEqual({ total: 5 });
  expect(await database.sql("SELECT stock FROM product WHERE sku = 'pen'")).toEqual([{ stock: 5 }]);
});
