// @vitest-environment jsdom
import { cleanup, configure, render, screen, within } from "@testing-library/react";
import { userEvent } from "@testing-library/user-event";
import { setupServer } from "msw/node";
import { GatewayError } from "querygate";
import { createMock } from "querygate/msw";
import { afterAll, afterEach, beforeEach, expect, test } from "vitest";
import tracker from "../sqlite/migrations/0001_tracker.sql?raw";
import policy from "../sqlite/policy.ts";
import { queryClient, session } from "./api.ts";
import { App } from "./app.tsx";
import { issuesByTeam } from "./queries.ts";

const mock = await createMock({
  policy,
  url: location.origin,
  migrations: [tracker],
  seed: {
    person: [{ id: "member", name: "Sample Member", email: "member@example.com" }],
    team: [
      { id: 1, name: "Docs", isPublic: true },
      { id: 2, name: "Platform" },
    ],
    member: [{ personId: "member", teamId: 2 }],
    issue: [
      { id: 1, teamId: 1, title: "Write a guide", authorId: "member" },
      { id: 2, teamId: 2, title: "Rotate the keys", status: "started", authorId: "member" },
    ],
    comment: [{ issueId: 2, authorId: "member", body: "Half done" }],
  },
});
const member = { id: "member", name: "Sample Member", token: mock.tokenFor({ sub: "member" }) };
const server = setupServer(...mock.handlers);
server.listen({ onUnhandledFrame: "error" });

// The default of one second is too short on a busy machine.
configure({ asyncUtilTimeout: 30_000 });
beforeEach(() => session.set(member));
afterEach(async () => {
  cleanup();
  queryClient.clear();
  await mock.reset();
});
afterAll(() => server.close());

const show = () => render(<App accounts={[member]} />);
const click = async (name: string | RegExp) => userEvent.click(await screen.findByRole("button", { name }));

async function editKeysIssue() {
  show();
  await click(/Rotate the keys/);
  await click("Edit");
  await userEvent.selectOptions(screen.getByLabelText("Status"), "done");
  await userEvent.type(screen.getByLabelText("Add a comment"), "Finished");
}

test("a private team's issues leave the list and the chart on signing out", async () => {
  show();
  await screen.findByText("Rotate the keys");
  await screen.findByRole("img", { name: "Platform: 0 open, 1 started, 0 done" });

  await userEvent.selectOptions(screen.getByLabelText("Signed in as"), "Signed out");
  expect(screen.queryByText("Rotate the keys")).toBeNull();
  await screen.findByText("1 of 1");
  await screen.findByRole("img", { name: "Docs: 1 open, 0 started, 0 done" });
  expect(screen.queryByRole("img", { name: /Platform/ })).toBeNull();
});

test("search ignores case, and says when nothing matches", async () => {
  show();
  await userEvent.type(screen.getByLabelText("Search"), "KEY");
  await screen.findByText("1 of 1");
  expect(screen.queryByText("Write a guide")).toBeNull();
  await userEvent.type(screen.getByLabelText("Search"), "%");
  await screen.findByText("No issues found.");
});

test("a long list comes a page at a time", async () => {
  await mock.insert({ issue: [3, 4, 5, 6, 7].map((n) => ({ teamId: 1, title: `Task ${n}`, authorId: "member" })) });
  show();
  await screen.findByText("6 of 7");
  expect(screen.queryByText("Write a guide")).toBeNull();
  await click("Show more");
  await screen.findByText("Write a guide");
});

test("only a team's members are offered the form", async () => {
  show();
  await click(/Rotate the keys/);
  await screen.findByRole("button", { name: "Edit" });
  await click(/Write a guide/);
  await screen.findByRole("heading", { name: "Write a guide" });
  expect(screen.queryByRole("button", { name: "Edit" })).toBeNull();
});

test("saving sends the edited field and the comment in one request", async () => {
  await editKeysIssue();
  await click("Save");
  const comments = within(await screen.findByRole("list", { name: "Comments" }));
  expect(comments.getAllByRole("paragraph").map((p) => p.textContent)).toEqual(["Half done", "Finished"]);

  const writes = mock.requests.filter(({ request }) => request?.steps.some(({ op }) => op !== "select"));
  expect(writes.map(({ request }) => request?.steps)).toMatchObject([
    [{ op: "update", set: ["status", "version"].map((column) => [column, {}]) }, { op: "insert" }],
  ]);
});

test("if someone else saved first, neither the edit nor the comment is kept", async () => {
  await editKeysIssue();
  await mock.sql("UPDATE issue SET title = 'Theirs', version = 2 WHERE id = 2");
  await click("Save");
  expect((await screen.findByRole("alert")).textContent).toMatch("Someone else changed this issue");
  expect(screen.getByLabelText("Add a comment")).toHaveProperty("value", "Finished");
  expect(await mock.sql("SELECT status, body FROM issue JOIN comment ON issue_id = issue.id")).toEqual([
    { status: "started", body: "Half done" },
  ]);
  await click("Cancel");
  await screen.findByRole("heading", { name: "Theirs" });
});

test("a new issue is opened in its author's name", async () => {
  show();
  await click("New issue");
  await userEvent.type(await screen.findByLabelText("Title"), "Upgrade");
  await click("Save");
  await screen.findByText(/#3 in Platform · opened by Sample Member/);
});

test("it says that it is loading", async () => {
  mock.setLatency(Number.POSITIVE_INFINITY);
  show();
  expect(screen.getAllByRole("status")).toHaveLength(2);
  mock.setLatency(0);
  await screen.findByText("2 of 2");
});

test("a failed report leaves the list working, and can be tried again", async () => {
  mock.answer(issuesByTeam, new GatewayError("unavailable", "the database is down"));
  show();
  expect((await screen.findByRole("alert")).textContent).toMatch("the database is down");
  await screen.findByText("2 of 2");
  mock.answer(issuesByTeam, []);
  await click("Try again");
  await screen.findByText("Nothing to report yet.");
});
