// @vitest-environment jsdom
/** The example's own tests cover msw 3 and SQLite under jsdom. This is the other half of each choice. */
import { setupServer } from "msw2/node";
import { expect, onTestFinished, test, vi } from "vitest";
import { connect, tables } from "../../example/postgres/db/client.ts";
import policy from "../../example/postgres/policy.ts";
import { createMock } from "../../mock/index.ts";
import { from, insert } from "../../sdk/index.ts";
import { trackerSeed } from "./tracker-seed.ts";

vi.mock("msw", () => import("msw2"));

test("msw 2 serves PGlite under jsdom, at a relative url, with an extension and fake rows", async () => {
  const migrations = import.meta.glob("../../example/postgres/migrations/*.sql", {
    query: "?raw",
    import: "default",
    eager: true,
  });
  const mock = await createMock({
    policy,
    url: "/api",
    migrations: [...Object.values(migrations), "CREATE EXTENSION vector"],
    seed: trackerSeed,
    fake: { rows: { comment: 5 } },
  });
  const server = setupServer(...mock.handlers);
  server.listen({ onUnhandledRequest: "error" });
  onTestFinished(() => {
    server.close();
    return mock.close();
  });
  const db = connect({ url: `${location.origin}/api`, retries: 0 });
  const { comment, issue } = tables;

  mock.signIn({ sub: "member" });
  const added = insert(comment).values({ issueId: 2, body: "Hello" });
  expect(await db.run(added.returning().one())).toMatchObject({ id: 6, authorId: "member" });
  await expect(db.run(insert(issue).values({ teamId: 2, title: " " }))).rejects.toMatchObject({
    code: "check_violation",
  });
  expect(await mock.sql("SELECT '[0,0]'::vector <-> '[3,4]' AS distance")).toEqual([{ distance: 5 }]);

  mock.failNext("timeout");
  await expect(db.run(from(issue))).rejects.toMatchObject({ code: "timeout" });
  mock.setOffline(true);
  await expect(db.run(from(issue))).rejects.toMatchObject({ code: "unavailable" });
  await mock.reset();
  expect(await db.run(from(issue).select((i) => i.title))).toEqual(["Public"]);
});
