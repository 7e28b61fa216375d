import { or, type Row } from "querygate";
import { definePolicy, type User } from "querygate/worker";
import * as z from "zod/mini";
import type { schema as sqliteSchema, Tables } from "./sqlite/db/schema.ts";

const claims = z.object({ sub: z.string() });

type Caller = User<z.infer<typeof claims>>;

const isMember = (team: Row<Tables["team"]>, user: Caller) =>
  team
    .members()
    .where((member) => member.personId.eq(user.sub))
    .exists();

const canSee = (team: Row<Tables["team"]>, user: Caller) => or(team.isPublic, isMember(team, user));

/** For any row that belongs to a team. */
const inTeamWhere = (test: typeof canSee) => (row: Row<Tables["issue" | "member"]>, user: Caller) =>
  row
    .team()
    .where((team) => test(team, user))
    .exists();

const onIssueWhere = (test: typeof canSee) => (comment: Row<Tables["comment"]>, user: Caller) =>
  comment
    .issue()
    .where((issue) => inTeamWhere(test)(issue, user))
    .exists();

/**
 * Anyone may read the issues of a public team. Only members may read those of the others, and only members may write.
 * What is not named here, such as deleting, does not exist for clients.
 *
 * An app with one database calls `definePolicy(schema, …)` directly. The example's two schemas have the same types.
 */
export const policyFor = (schema: typeof sqliteSchema) =>
  definePolicy(schema, {
    claims,
    tables: {
      person: { read: true, columns: { email: (person, user) => person.id.eq(user.sub) } },
      team: { read: canSee },
      member: { read: inTeamWhere(isMember) },
      issue: {
        read: inTeamWhere(canSee),
        insert: {
          check: inTeamWhere(isMember),
          columns: ["teamId", "title", "description", "status", "assigneeId"],
          set: (user) => ({ authorId: user.sub }),
        },
        update: { where: inTeamWhere(isMember), columns: ["title", "description", "status", "assigneeId", "version"] },
      },
      comment: {
        read: onIssueWhere(canSee),
        insert: {
          check: onIssueWhere(isMember),
          columns: ["issueId", "body"],
          set: (user) => ({ authorId: user.sub }),
        },
      },
    },
  });
