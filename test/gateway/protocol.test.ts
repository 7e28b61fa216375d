import { readFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { errorStatus } from "../../schema/errors.ts";
import { builtins } from "../../worker/builtins/table.ts";
import { defaultLimits } from "../../worker/limits.ts";
import { ann, openNotebook } from "./notebook.ts";

const notebook = await openNotebook("libsql");
afterAll(() => notebook.database.close());

const page = (name: string) => readFileSync(new URL(`../../docs/${name}.md`, import.meta.url), "utf8");
const missingFrom = (name: string, terms: object) =>
  Object.keys(terms).filter((term) => !page(name).includes(`\`${term}\``));

test("each request in the protocol's page gets the response printed after it", async () => {
  const blocks = Array.from(page("protocol").matchAll(/```json\n(.*?)```/gs), ([, json]) => json ?? "");
  expect(blocks.length).toBeGreaterThan(0);
  while (blocks.length > 0) {
    const [request, response] = blocks.splice(0, 2);
    expect(JSON.parse((await notebook.serve().post(request, ann)).text)).toEqual(JSON.parse(response ?? ""));
  }
});

test("the docs list every built-in, limit and error code, with its status", () => {
  expect([missingFrom("protocol", builtins), missingFrom("gateway", defaultLimits)]).toEqual([[], []]);
  for (const [code, status] of Object.entries(errorStatus)) {
    expect(page("gateway")).toMatch(new RegExp(`\`${code}\`[^|]*\\| ${status} `));
  }
});
