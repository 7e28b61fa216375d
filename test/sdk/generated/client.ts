// A client.ts in the form that the generator writes, with one of everything.
import * as q from "querygate";

export interface Team {
  id: number;
  name: string;
}

export interface Member {
  id: number;
  teamId: number;
  managerId: number | null;
  name: string;
  email: string | null;
  role: "admin" | "guest";
  active: boolean;
  salary: string;
  visits: bigint;
  score: number | null;
  joinedAt: string;
  birthday: string | null;
  avatar: Uint8Array | null;
  settings: q.Json | null;
  tags: string[];
  labels: Record<string, string | null> | null;
}

export interface Order {
  id: string;
  total: string;
}

interface TeamTable {
  row: Team;
  kinds: { id: "integer"; name: "text" };
  relations: { members: q.RelationDefinition<MemberTable, "many"> };
  key: "id";
  read: true;
  insert: { id?: number; name: string };
  update: { name?: string };
  delete: true;
}

interface MemberTable {
  row: Member;
  kinds: {
    id: "integer";
    teamId: "integer";
    managerId: "integer";
    name: "text";
    email: "text";
    role: "enum";
    active: "boolean";
    salary: "decimal";
    visits: "bigint";
    score: "float";
    joinedAt: "timestamptz";
    birthday: "date";
    avatar: "bytes";
    settings: "jsonb";
    tags: "array";
    labels: "hstore";
  };
  relations: {
    team: q.RelationDefinition<TeamTable, "one">;
    manager: q.RelationDefinition<MemberTable, "optional">;
  };
  key: "id";
  read: true;
  insert: Pick<Member, "teamId" | "name"> & Partial<Omit<Member, "id" | "teamId" | "name">>;
  update: Partial<Omit<Member, "id">>;
  delete: true;
}

interface SalesOrderTable {
  row: Order;
  kinds: { id: "uuid"; total: "decimal" };
  relations: Record<never, never>;
  key: "id";
  read: true;
  insert: false;
  update: false;
  delete: false;
}

interface FeedbackTable {
  row: { body: string };
  kinds: { body: "text" };
  relations: Record<never, never>;
  key: never;
  read: false;
  insert: { body: string };
  update: false;
  delete: false;
}

export interface Tables {
  team: TeamTable;
  member: MemberTable;
  feedback: FeedbackTable;
  "sales.order": SalesOrderTable;
}

interface Ranking {
  row: { memberId: number | null; total: string | null };
  kinds: { memberId: "integer"; total: "decimal" };
}

export interface Functions {
  initials(args: { name: q.Argument<string, "text"> }): q.ScalarCall<string | null, "text">;
  initials(args: { memberId: q.Argument<number, "integer"> }): q.ScalarCall<string | null, "text">;
  ranking(args?: { since?: q.Argument<string, "timestamptz"> }): q.RowsCall<Ranking>;
  "sales.closeMonth"(args: { month: q.Argument<string, "date"> }): q.Runnable<{ closed: number | null } | null>;
}

export interface Queries {
  best(args: { teamIds: q.Argument<number[], "array"> }): q.RowCall<Ranking>;
  archive(): q.Runnable<{ count: number }>;
}

export const connect = q.createClient<"postgres">;

export const tables = /* @__PURE__ */ q.defineTables<Tables>({
  team: {
    columns: ["id", "name"],
    key: ["id"],
    relations: { members: ["member", "many", ["id"], ["teamId"]] },
    cached: true,
    cascades: ["member"],
  },
  member: {
    columns: [
      ...["id", "teamId", "managerId", "name", "email", "role", "active", "salary", "visits", "score", "joinedAt"],
      ...["birthday", "avatar", "settings", "tags", "labels"],
    ],
    key: ["id"],
    relations: { team: ["team", "one", ["teamId"], ["id"]], manager: ["member", "optional", ["managerId"], ["id"]] },
  },
  feedback: { columns: ["body"] },
  "sales.order": { columns: ["id", "total"], key: ["id"] },
});

export const functions = /* @__PURE__ */ q.defineFunctions<Functions>({
  initials: [
    { parameters: ["name"], required: ["name"] },
    { parameters: ["memberId"], required: ["memberId"] },
  ],
  ranking: [{ columns: ["memberId", "total"] }],
  "sales.closeMonth": [{ writes: true }],
});

export const queries = /* @__PURE__ */ q.defineQueries<Queries>({
  best: { columns: ["memberId", "total"] },
  archive: { writes: true },
});
