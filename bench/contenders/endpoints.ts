/** The routes of a hand-written API and their client. The plain SQL and Drizzle contenders supply the queries. */
import { Hono } from "hono";
import * as z from "zod";
import { customerOf } from "../shop/tokens.ts";
import type { Connect, Inputs } from "../shop/workloads.ts";
import { jsonCall } from "./json-call.ts";

export interface Queries {
  product(id: number): Promise<unknown>;
  products(warehouse: number): Promise<unknown>;
  suppliers(region: string): Promise<unknown>;
  stock(warehouse: number): Promise<unknown>;
  /** One more than a page, to tell whether another follows. */
  invoices(customerId: number, status: string): Promise<{ id: number }[]>;
  addCart(cart: Inputs["transaction"]): Promise<number>;
  addVisits(visits: Inputs["bulk"]["visits"]): Promise<number>;
}

export const pageSize = 20;

const whole = z.coerce.number().int();
const text = z.string();
const cart = z.object({ note: text, items: z.array(z.object({ productId: z.int(), quantity: z.int() })) });
const visits = z.array(z.object({ path: text, milliseconds: z.int(), bounced: z.boolean() })).max(10_000);

export function createEndpoints(queries: Queries): Hono {
  return new Hono()
    .get("/products/:id", async (c) => c.json(await queries.product(whole.parse(c.req.param("id")))))
    .get("/products", async (c) => c.json(await queries.products(whole.parse(c.req.query("warehouse")))))
    .get("/suppliers", async (c) => c.json(await queries.suppliers(text.parse(c.req.query("region")))))
    .get("/stock", async (c) => c.json(await queries.stock(whole.parse(c.req.query("warehouse")))))
    .get("/invoices", async (c) => {
      const customerId = await customerOf(c.req.header("authorization") ?? "");
      const found = await queries.invoices(customerId, text.parse(c.req.query("status")));
      const rows = found.slice(0, pageSize);
      return c.json({ rows, next: found.length > pageSize ? rows.at(-1)?.id : null });
    })
    .post("/carts", async (c) => c.json({ id: await queries.addCart(cart.parse(await c.req.json())) }))
    .post("/visits", async (c) => c.json({ count: await queries.addVisits(visits.parse(await c.req.json())) }));
}

export const connect: Connect = (url, send) => {
  const call = jsonCall(url, send);
  return {
    key: ({ id }) => call(`/products/${id}`),
    flat: ({ warehouse }) => call(`/products?warehouse=${warehouse}`),
    nested: ({ region }) => call(`/suppliers?region=${region}`),
    report: ({ warehouse }) => call(`/stock?warehouse=${warehouse}`),
    async page({ status, token }) {
      const { rows, next } = await call(`/invoices?status=${status}`, { token });
      return { rows, more: next !== null };
    },
    transaction: async (body) => (await call("/carts", { body })).id > 0,
    bulk: async ({ visits: body }) => (await call("/visits", { body })).count,
  };
};
