/** Compiled by types.test.ts, and never run. */
import { tables } from "../../example/sqlite/db/client.ts";
import policy from "../../example/sqlite/policy.ts";
import { createMock } from "../../mock/index.ts";
import { from } from "../../sdk/index.ts";

const url = "";
const mock = await createMock({
  policy,
  url,
  // The policy lets no client write `authorId` or `createdAt`.
  seed: { issue: [{ teamId: 1, title: "", authorId: "a", createdAt: "2026-01-01T00:00:00Z" }] },
  fake: { rows: { issue: 3 }, values: { issue: { status: ["done"] } } },
});

// @ts-expect-error: no such table
await createMock({ policy, url, seed: { isue: [] } });
// @ts-expect-error: no such table
await createMock({ policy, url, fake: { rows: { isue: 1 } } });
// @ts-expect-error: no such status
await createMock({ policy, url, fake: { values: { issue: { status: ["closed"] } } } });
// @ts-expect-error: a team needs a name
await mock.insert({ team: [{ isPublic: true }] });
// @ts-expect-error: no such column
await mock.insert({ team: [{ name: "", nmae: "" }] });
// @ts-expect-error: not a boolean
await mock.insert({ team: [{ name: "", isPublic: 1 }] });

mock.signIn({ sub: "a" });
// @ts-expect-error: not what the policy's claims take
mock.signIn({ sub: 1 });

mock.answer(from(tables.team).count(), 3);
// @ts-expect-error: not what the query gives
mock.answer(from(tables.team).count(), []);
