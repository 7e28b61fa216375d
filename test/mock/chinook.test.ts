import { describe } from "vitest";
import { createMock } from "../../mock/index.ts";
import { createClient, tablesOf } from "../../sdk/index.ts";
import { definePolicy } from "../../worker/index.ts";
import { chinookRules } from "../chinook/rules.ts";
import { chinookSuite } from "../chinook/suite.ts";
import { chinookMissing, chinookScript } from "../support/chinook.ts";
import { intercept, url } from "./intercept.ts";
import { dialects, realSchema } from "./real-schema.ts";

describe.skipIf(chinookMissing).for(dialects)("Chinook on the mock, in %s", (dialect) => {
  chinookSuite(async () => {
    const script = chinookScript(dialect);
    const schema = await realSchema(dialect, script);
    const policy = definePolicy(schema, chinookRules);
    const mock = await createMock({ policy, url, migrations: [script] });
    return {
      dialect,
      tables: tablesOf(policy.exposed),
      client: (claims) => createClient({ url, token: claims && mock.tokenFor(claims) }),
      sql: mock.sql,
      close: intercept(mock),
    };
  });
});
