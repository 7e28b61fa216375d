/** Everything that the page reads and writes. No query says who may see what: the policy adds that. */
import { changes, count, fn, from, insert, or, type ResultOf, transaction, update } from "querygate";
import { type Issue, tables } from "../sqlite/db/client.ts";

const { comment, issue, person, team } = tables;

export type Status = Issue["status"];
export const statuses: readonly Status[] = ["open", "started", "done"];

export function issueList(search: string, status: Status | undefined) {
  return from(issue)
    .innerJoin(team, (i, t) => t.id.eq(i.teamId))
    .if(search.trim() || undefined, (q, text) =>
      q.where((i) => or(...[i.title, i.description].map((field) => fn.lower(field).contains(fn.lower(text))))),
    )
    .if(status, (q, wanted) => q.where((i) => i.status.eq(wanted)))
    .orderBy((i) => i.id.desc())
    .select((i, t) => ({
      id: i.id,
      title: i.title,
      status: i.status,
      team: t.name,
      assignee: i.assignee(),
      comments: i.comments().count(),
    }));
}

/** Three levels deep, and still one SQL statement. */
export function issueDetail(id: number) {
  return from(issue)
    .where((i) => i.id.eq(id))
    .select((i) => ({
      ...i,
      team: i.team(),
      author: i.author(),
      assignee: i.assignee(),
      comments: i
        .comments()
        .orderBy((c) => c.id.asc())
        .select((c) => ({ id: c.id, body: c.body, createdAt: c.createdAt, author: c.author() })),
    }))
    .first();
}

/** The policy shows a team's members only to each other, so these are the user's own teams. */
export const myTeams = from(team)
  .where((t) => t.members().exists())
  .orderBy((t) => t.name.asc())
  .select((t) => ({
    id: t.id,
    name: t.name,
    people: t
      .members()
      .innerJoin(person, (m, p) => p.id.eq(m.personId))
      .orderBy((_, p) => p.name.asc())
      .select((_, p) => ({ id: p.id, name: p.name })),
  }));

export type MyTeam = ResultOf<typeof myTeams>[number];

export const issuesByTeam = from(issue)
  .innerJoin(team, (i, t) => t.id.eq(i.teamId))
  .groupBy((_, t) => [t.name])
  .orderBy((_, t) => [count().desc(), t.name.asc()])
  .select((i, t) => ({
    team: t.name,
    total: count(),
    open: count().filter(i.status.eq("open")),
    started: count().filter(i.status.eq("started")),
    done: count().filter(i.status.eq("done")),
  }));

export type Draft = Pick<Issue, "title" | "description" | "status" | "assigneeId">;

export function createIssue(draft: Draft & { teamId: number }) {
  return insert(issue)
    .values(draft)
    .returning((i) => i.id)
    .one();
}

/** Saves the edited fields and the comment together. If someone else saved first, it saves neither. */
export function saveIssue(before: Issue, draft: Draft, note: string) {
  return transaction((tx) => {
    tx.add(
      update(issue)
        .set({ ...changes(before, draft), version: before.version + 1 })
        .where((i) => i.id.eq(before.id).and(i.version.eq(before.version)))
        .expect(1),
    );
    if (note) tx.add(insert(comment).values({ issueId: before.id, body: note }));
  });
}
