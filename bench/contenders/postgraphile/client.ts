import type { Connect } from "../../shop/workloads.ts";
import { pageSize } from "../endpoints.ts";
import { type Answer, jsonCall } from "../json-call.ts";

const product = "{ id: rowId name category color price stock active createdAt }";

/** Lists, not connections, wherever no cursor is wanted: they are the cheaper of the two. */
const operations = {
  key: `query ($id: Int!) { found: productByRowId(rowId: $id) ${product} }`,
  flat: `query ($warehouse: Int!) { found: allProductsList(condition: { warehouse: $warehouse }, first: 1000) ${product} }`,
  nested: `query ($region: String!) { found: allSuppliersList(condition: { region: $region }, first: 25) {
    id: rowId name products: productsBySupplierIdList { id: rowId name price } } }`,
  report:
    "query ($warehouse: Int!) { found: apiStockReportList(warehouse: $warehouse) { category products stock dearest } }",
  page: `query ($status: String!) { found: allInvoices(condition: { status: $status }, orderBy: ROW_ID_DESC, first: ${pageSize}) {
    nodes { id: rowId total issuedAt } pageInfo { hasNextPage endCursor } } }`,
  transaction: "mutation ($input: ApiAddCartInput!) { found: apiAddCart(input: $input) { result } }",
  bulk: "mutation ($input: ApiAddVisitsInput!) { found: apiAddVisits(input: $input) { result } }",
};

export const connect: Connect = (url, send) => {
  const call = jsonCall(url, send);
  async function run(query: string, variables: object, token?: string): Promise<Answer> {
    const { data, errors } = await call("/graphql", { body: { query, variables }, token });
    if (errors) throw new Error(errors[0].message);
    return data.found;
  }
  return {
    key: (input) => run(operations.key, input),
    flat: (input) => run(operations.flat, input),
    nested: (input) => run(operations.nested, input),
    report: (input) => run(operations.report, input),
    async page({ status, token }) {
      const { nodes, pageInfo } = await run(operations.page, { status }, token);
      return { rows: nodes, more: pageInfo.hasNextPage };
    },
    transaction: async (input) => (await run(operations.transaction, { input })).result > 0,
    bulk: async (input) => (await run(operations.bulk, { input })).result,
  };
};
