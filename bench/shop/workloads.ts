/** What every contender is asked, whatever its protocol. */
import { regions, rows, statuses, warehouses } from "./shop.ts";
import { signToken } from "./tokens.ts";

export interface Inputs {
  key: { id: number };
  flat: { warehouse: number };
  nested: { region: string };
  report: { warehouse: number };
  page: { status: string; token: string };
  transaction: { note: string; items: { productId: number; quantity: number }[] };
  bulk: { visits: { path: string; milliseconds: number; bounced: boolean }[] };
}

export type WorkloadName = keyof Inputs;

/** A contender's client. Each call makes one HTTP request, and gives its data in the form that all of them share. */
export type Calls = { readonly [Name in WorkloadName]: (input: Inputs[Name]) => Promise<unknown> };
export type Connect = (url: string, send: typeof fetch) => Calls;

export interface Workload<Name extends WorkloadName = WorkloadName> {
  readonly title: string;
  /** The load goes round these. */
  readonly inputs: readonly Inputs[Name][];
  /** The rows that one request adds. */
  readonly writes?: number;
}

export const times = <T>(count: number, make: (index: number) => T): T[] =>
  Array.from({ length: count }, (_, index) => make(index));

const productId = (index: number): number => ((index * 613) % rows.product) + 1;

export const visits = (count: number): Inputs["bulk"]["visits"] =>
  times(count, (i) => ({ path: `/products/${productId(i)}`, milliseconds: (i * 37) % 9000, bounced: i % 3 === 0 }));

export const workloads: { readonly [Name in WorkloadName]: Workload<Name> } = {
  key: { title: "A row by key", inputs: times(50, (i) => ({ id: productId(i) })) },
  flat: { title: "1,000 flat rows", inputs: warehouses.map((warehouse) => ({ warehouse })) },
  nested: { title: "25 parents with children", inputs: regions.map((region) => ({ region })) },
  report: { title: "A grouped report", inputs: warehouses.map((warehouse) => ({ warehouse })) },
  page: {
    title: "A page under a row policy",
    inputs: await Promise.all(
      times(50, async (i) => ({ status: statuses[i % statuses.length] as string, token: await signToken(i + 1) })),
    ),
  },
  transaction: {
    title: "A parent and 10 children",
    inputs: times(20, (cart) => ({
      note: `Cart ${cart}`,
      items: times(10, (i) => ({ productId: productId(cart * 10 + i), quantity: i + 1 })),
    })),
    writes: 11,
  },
  bulk: { title: "A 1,000-row insert", inputs: [{ visits: visits(1000) }], writes: 1000 },
};
