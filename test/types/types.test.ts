import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createProject } from "../emit/project.ts";
import { typeErrors } from "./compile.ts";

test.concurrent.for(["5.9", "7"] as const)(
  "results have their exact types, and mistakes do not compile, in TypeScript %s",
  async (version, { expect }) => {
    expect(await typeErrors(version, import.meta.dirname)).toBe("");
  },
);

test("the compiler's message names the way out", async () => {
  using project = createProject({
    "client.ts": readFileSync(join(import.meta.dirname, "../sdk/generated/client.ts"), "utf8"),
    "main.ts": `
      import { from, remove } from "querygate";
      import { tables } from "./client.ts";
      from(tables.member).where((m) => m.email.eq(null));
      from(tables.feedback);
      from(from(tables.team).select((t) => ({ members: t.members() })));
      remove(tables.sales.order);`,
  });
  const errors = await typeErrors("7", project.folder);
  expect(errors).toContain("use isNull()");
  expect(errors).toContain("The policy does not let clients read this table");
  expect(errors).toContain("A query with nested rows cannot be a source");
  expect(errors).toContain("The policy allows no delete here");
});
