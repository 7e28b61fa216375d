import { join } from "node:path";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { emitClient } from "../../cli/generate/emit/client.ts";
import { openApiDocument } from "../../worker/openapi/document.ts";
import { createProject } from "../emit/project.ts";
import { shopScript } from "../sdk/shop.ts";
import { chinookMissing, chinookScript } from "../support/chinook.ts";
import { openDatabase } from "../support/databases.ts";
import { serve } from "../support/gateway.ts";
import { typeErrors } from "../types/compile.ts";
import { examplesOf } from "./examples.ts";

const review = `
  CREATE TABLE review (body text NOT NULL, tags text[] NOT NULL, details jsonb NOT NULL);
  INSERT INTO review VALUES
    ('A fine guitar solo', '{live,rock}', '{"verified": true, "scores": [4.5]}'),
    ('A fine guitar solo', '{studio}', '{"verified": true, "scores": [3]}');`;

const scripts = {
  "queries.md": (dialect) => chinookScript(dialect) + (dialect === "postgres" ? review : ""),
  "writes.md": shopScript,
  "frontend.md": shopScript,
};

const session = "export const session = { userId: 1, jwt: null, refresh: async () => null };";

afterEach(() => vi.unstubAllGlobals());

describe.for([
  ["queries.md", "libsql", "sqlite"],
  ["queries.md", "postgres", "postgres"],
  ["writes.md", "libsql", "sqlite"],
  ["writes.md", "postgres", "postgres"],
  ["frontend.md", "libsql", "sqlite"],
] as const)("the examples of %s on %s", ([page, engine, dialect]) => {
  test.skipIf(page === "queries.md" && chinookMissing)(
    "compile, and give the results that the page shows",
    async () => {
      const database = await openDatabase(engine, scripts[page](dialect));
      onTestFinished(() => database.close());
      const { gateway, policy } = await serve(database);
      const realFetch = fetch;
      vi.stubGlobal("fetch", async (url, init) =>
        `${url}`.startsWith("https://api.example.com/") ? gateway.request(url, init) : realFetch(url, init),
      );

      const { source, shown } = examplesOf(page, dialect);
      const client = await emitClient(openApiDocument(policy.exposed));
      using project = createProject({ "main.ts": source, "db/client.ts": client, "session.ts": session });
      expect.soft(await typeErrors("7", project.folder)).toBe("");

      const { checks } = await import(join(project.folder, "main.ts"));
      expect(checks).toHaveLength(shown);
      for (const each of checks) expect.soft(each.actual, each.code).toEqual(each.shown);
    },
  );
});
