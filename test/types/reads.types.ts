import { and, count, fn, from, type ResultOf, recursive, sum } from "querygate";
import { functions, type Member, type Order, queries, type Team, tables } from "../sdk/generated/client.ts";
import { result, type } from "./exact.ts";

const { team, member, feedback } = tables;
declare const search: string | undefined;
const members = from(member);

// The check itself can fail.
// @ts-expect-error
result(from(team)).is<Member[]>();
// @ts-expect-error
result(members.select((m) => m.email)).is<string[]>();

// Selections
result(from(team)).is<Team[]>();
result(from(tables.sales.order)).is<Order[]>();
result(members.select((m) => m.visits)).is<bigint[]>();
result(members.select((m) => [m.id, m.email])).is<[number, string | null][]>();
result(members.select((m) => ({ who: { name: m.name, role: m.role }, kind: "member", none: null }))).is<
  { who: { name: string; role: "admin" | "guest" }; kind: "member"; none: null }[]
>();
result(from(team).select((t) => ({ ...t, size: t.members().count() }))).is<
  { id: number; name: string; size: number }[]
>();
type([] as ResultOf<typeof members>).is<Member[]>();
// @ts-expect-error: no such column
members.select((m) => m.nmae);
// @ts-expect-error: undefined is not a value
members.select(() => ({ search }));
// @ts-expect-error: the policy does not let it be read
from(feedback);

// Endings
result(from(team).first()).is<Team | null>();
result(from(team).one()).is<Team>();
result(from(team).count()).is<number>();
result(from(team).exists()).is<boolean>();
const page = from(team).page({ size: 10, after: search });
type(({} as ResultOf<typeof page>).rows).is<Team[]>();
type(({} as ResultOf<typeof page>).next).is<string | null>();
// @ts-expect-error: the total was not asked for
({}) as ResultOf<typeof page>["total"];
const counted = from(team).page({ size: 10, total: true });
type(({} as ResultOf<typeof counted>).total).is<number>();

// Joins
const joined = members.leftJoin(team, (m, t) => t.id.eq(m.teamId));
result(joined).is<Member[]>();
result(joined.select((m, t) => ({ name: m.name, team: t.name }))).is<{ name: string; team: string | null }[]>();
result(joined.select((_, t) => t)).is<(Team | null)[]>();
result(joined.select((_, t) => ({ ...t }))).is<{ id: number | null; name: string | null }[]>();
result(members.innerJoin(member, (m, boss) => boss.id.eq(m.managerId)).select((m, boss) => [m.name, boss.name])).is<
  [string, string][]
>();
result(members.select((m) => m.name).leftJoin(team, (m, t) => t.id.eq(m.teamId))).is<string[]>();

// Order of clauses
result(members.if(search, (q, text) => q.where((m) => m.name.contains(text)))).is<Member[]>();
result(members.if(search, (q) => q.limit(1)).select((m) => m.id)).is<number[]>();
// @ts-expect-error: a change that may not happen cannot alter the result
members.if(search, (q) => q.select((m) => m.id));
// @ts-expect-error: nor add a source
members.if(search, (q) => q.innerJoin(team, (m, t) => t.id.eq(m.teamId)));
// @ts-expect-error: it may have been limited
members.if(search, (q) => q.limit(1)).where((m) => m.active);
// @ts-expect-error
members.limit(1).where(() => true);
// @ts-expect-error
members.offset(1).orderBy(() => []);
// @ts-expect-error
members.limit(1).page({ size: 1 });
result(from(members.limit(1)).where((m) => and(m.active, m.team().exists()))).is<Member[]>();

// Relations
result(members.select((m) => ({ team: m.team(), manager: m.manager() }))).is<
  { team: Team; manager: Member | null }[]
>();
result(members.select((m) => m.team().where((t) => t.name.eq("a")))).is<(Team | null)[]>();
result(
  members.select((m) =>
    m
      .team()
      .select((t) => t.name)
      .scalar(),
  ),
).is<string[]>();
result(members.leftJoin(member, (m, boss) => boss.id.eq(m.managerId)).select((_, boss) => boss.team())).is<
  (Team | null)[]
>();
const nested = from(team).select((t) => ({
  people: t
    .members()
    .limit(3)
    .select((m) => ({ name: m.name, boss: m.manager().select((boss) => boss.name) })),
  newest: t
    .members()
    .orderBy((m) => m.joinedAt.desc())
    .first(),
}));
result(nested).is<{ people: { name: string; boss: string | null }[]; newest: Member | null }[]>();
// @ts-expect-error: nested rows cannot be in a source
from(nested);
// @ts-expect-error: one() is for running
from(team).select((t) => ({ only: t.members().one() }));

// Subqueries
result(
  from(team).select((t) =>
    t
      .members()
      .select((m) => m.name)
      .scalar(),
  ),
).is<(string | null)[]>();
members.where((m) => m.teamId.in(from(team).select((t) => t.id)));
// @ts-expect-error: the query selects text
members.where((m) => m.teamId.in(from(team).select((t) => t.name)));
// @ts-expect-error: a scalar is one expression
from(team).scalar();

// Queries as sources
const totals = members
  .groupBy((m) => m.teamId)
  .select((m) => ({ teamId: m.teamId, stats: { people: count(), pay: sum(m.salary) } }));
const withTotals = from(team).leftJoin(totals, (t, s) => s.teamId.eq(t.id));
result(from(totals)).is<{ teamId: number; stats: { people: number; pay: string | null } }[]>();
result(withTotals.select((_, s) => s.stats.people)).is<(number | null)[]>();
result(withTotals.select((_, s) => s.stats)).is<({ people: number; pay: string | null } | null)[]>();
const pairs = from(joined.select((m, t) => ({ id: m.id, team: t })));
result(pairs).is<{ id: number; team: Team | null }[]>();
result(pairs.select((p) => p.team.members().count())).is<number[]>();
// @ts-expect-error: a spread row has no relations
from(from(team).select((t) => ({ ...t }))).select((t) => t.members());

// Set operations
const teamNames = from(team).select((t) => ({ kind: "team", name: t.name, size: t.id }));
result(teamNames.union(members.select((m) => ({ name: m.email, kind: "member", size: m.salary })))).is<
  { kind: "team" | "member"; name: string | null; size: string }[]
>();
result(from(team).except(from(team).where((t) => t.id.eq(1)))).is<Team[]>();
result(from(team).unionAll(joined.select((_, t) => t))).is<(Team | null)[]>();
result(
  members
    .select((m) => m.id)
    .intersect(members.select((m) => m.teamId))
    .orderBy((id) => id.desc()),
).is<number[]>();
result(
  from(team)
    .select(() => [null])
    .union(members.select((m) => [m.name])),
).is<[string | null][]>();
// @ts-expect-error: a field is missing
teamNames.union(members.select((m) => ({ kind: "member", name: m.name })));
// @ts-expect-error: text and a number
members.select((m) => m.id).union(members.select((m) => m.name));

// Recursion
const start = members.select((m) => ({ id: m.id, managerId: m.managerId, depth: 0 }));
result(
  recursive(
    start,
    (previous) =>
      from(previous)
        .innerJoin(member, (p, m) => m.id.eq(p.managerId))
        .select((p, m) => ({ id: m.id, managerId: m.managerId, depth: p.depth.add(1) })),
    { maxDepth: 5 },
  ),
).is<{ id: number; managerId: number | null; depth: number }[]>();
result(
  recursive(
    members,
    (previous) =>
      from(previous)
        .innerJoin(member, (p, m) => m.id.eq(p.managerId))
        .select((_, m) => m),
    { maxDepth: 5 },
  ),
).is<Member[]>();
// @ts-expect-error: the step's id can be null, and the base's cannot
recursive(start, (previous) => from(previous).select((p) => ({ ...p, id: p.managerId })), { maxDepth: 5 });

// Functions and .sql files
type Ranked = { memberId: number | null; total: string | null };
result(functions.initials({ name: "Ada" })).is<string | null>();
result(members.select((m) => fn.upper(functions.initials({ memberId: m.id })))).is<(string | null)[]>();
result(functions.ranking()).is<Ranked[]>();
result(from(functions.ranking({ since: new Date() })).where((r) => r.total.gt(5))).is<Ranked[]>();
result(members.leftJoin(functions.ranking(), (m, r) => r.memberId.eq(m.id)).select((_, r) => r)).is<
  (Ranked | null)[]
>();
result(queries.best({ teamIds: [1, 2] })).is<Ranked | null>();
result(queries.archive()).is<{ count: number }>();
// @ts-expect-error: no overload takes this
functions.initials({ name: 1 });
// @ts-expect-error: one that writes is not a source
from(functions.sales.closeMonth({ month: "2024-01-01" }));

// A query can be limited or not, by a plain conditional.
result(search ? members.limit(1) : members).is<Member[]>();
