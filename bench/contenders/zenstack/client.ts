import type { Connect } from "../../shop/workloads.ts";
import { pageSize } from "../endpoints.ts";
import { type Answer, jsonCall } from "../json-call.ts";

const fields = (...names: string[]): object => Object.fromEntries(names.map((name) => [name, true]));
const product = fields("id", "name", "category", "color", "price", "stock", "active", "createdAt");
const byId = { id: "asc" };

export const connect: Connect = (url, send) => {
  const call = jsonCall(url, send);
  const read = async (path: string, query: object, token?: string): Promise<Answer> =>
    (await call(`${path}?q=${encodeURIComponent(JSON.stringify(query))}`, { token })).data;
  const write = async (path: string, body: object): Promise<Answer> => (await call(path, { body })).data;
  return {
    key: ({ id }) => read("/product/findUnique", { where: { id }, select: product }),
    flat: (where) => read("/product/findMany", { where, orderBy: byId, take: 1000, select: product }),
    nested(where) {
      const products = { orderBy: byId, select: fields("id", "name", "price") };
      return read("/supplier/findMany", { where, orderBy: byId, take: 25, select: { id: true, name: true, products } });
    },
    async report(where) {
      const aggregates = { _count: true, _sum: { stock: true }, _max: { price: true } };
      const groups = await read("/product/groupBy", {
        where,
        by: "category",
        orderBy: { category: "asc" },
        ...aggregates,
      });
      return groups.map(({ category, _count, _sum, _max }: Answer) => ({
        category,
        products: _count,
        stock: _sum.stock,
        dearest: _max.price,
      }));
    },
    async page({ status, token }) {
      const query = {
        where: { status },
        orderBy: { id: "desc" },
        take: pageSize + 1,
        select: fields("id", "total", "issuedAt"),
      };
      const found = await read("/invoice/findMany", query, token);
      return { rows: found.slice(0, pageSize), more: found.length > pageSize };
    },
    async transaction({ note, items }) {
      const data = { note, items: { createMany: { data: items } } };
      return (await write("/cart/create", { data, select: fields("id") })).id > 0;
    },
    bulk: async ({ visits }) => (await write("/visit/createMany", { data: visits })).count,
  };
};
