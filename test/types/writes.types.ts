import {
  changes,
  createClient,
  fn,
  from,
  type GatewayError,
  type InsertRow,
  insert,
  listChanges,
  remove,
  transaction,
  update,
} from "querygate";
import { connect, type Member, type Team, tables } from "../sdk/generated/client.ts";
import { result, type } from "./exact.ts";

const { team, member, feedback, sales } = tables;
const db = connect({ url: "" });
declare const before: Team;
declare const someone: Member;
declare const draft: InsertRow<typeof member>;

// Inserts
const added = insert(team).values({ name: "a" });
type((await db.run(added)).count).is<number>();
result(added.returning()).is<Team[]>();
result(added.returning((t) => t.id).one()).is<number>();
result(
  added
    .expect(1)
    .returning((t) => ({ id: t.id }))
    .first(),
).is<{ id: number } | null>();
insert(member).values([
  draft,
  { teamId: 1, name: "a", email: undefined, salary: 1.5, joinedAt: new Date(), score: null },
]);
insert(member).values({ teamId: 1, name: "a", joinedAt: fn.now(), settings: { a: [1, null] }, tags: ["a"] });
insert(team).from(from(member).select((m) => ({ name: m.name })));
added.onConflict().doNothing().returning();
added.onConflict((t) => [t.id]).doUpdate(["name"]);
added
  .onConflict((t) => t.id)
  .doUpdate(
    (old, incoming) => ({ name: fn.concat(old.name, incoming.name) }),
    (old) => old.id.gt(1),
  );
// @ts-expect-error: name is required
insert(team).values({});
// @ts-expect-error: name cannot be null
insert(team).values({ name: null });
// @ts-expect-error: id cannot be written
insert(member).values({ id: 1, teamId: 1, name: "a" });
// @ts-expect-error: the query lacks name
insert(team).from(from(member).select((m) => ({ id: m.id })));
// @ts-expect-error: an upsert names its key
added.onConflict().doUpdate(["name"]);
// @ts-expect-error: id cannot be updated
added.onConflict((t) => [t.id]).doUpdate(["id"]);
// @ts-expect-error: it has not said what to do
db.run(added.onConflict());

// What the policy forbids
const sent = insert(feedback).values({ body: "a" });
// @ts-expect-error
sent.returning();
// @ts-expect-error
sent.onConflict((f) => f.body).doUpdate([]);
// @ts-expect-error
insert(sales.order);
// @ts-expect-error
update(sales.order);
// @ts-expect-error
remove(sales.order);

// Updates and deletes
db.run(
  update(member)
    .set((m) => ({ visits: m.visits.add(1), email: null }))
    .where((m) => m.id.eq(1))
    .expect({ max: 1 }),
);
db.run(
  update(team)
    .set(changes(before, { name: "b" }))
    .all(),
);
db.run(
  update(member)
    .set(changes(someone, { ...someone, name: "b" }))
    .all(),
);
db.run(update(member).rows([{ id: 1, name: "a" }]));
db.run(update(member).rows([{ email: "a", name: "a" }], ["email"]));
result(
  remove(team)
    .all()
    .returning((t) => t.name),
).is<string[]>();
type((await db.run(listChanges(team, [before], [{ ...before, name: "b" }, { name: "c" }]))).inserted).is<number>();
// @ts-expect-error: neither where nor all
db.run(update(team).set({ name: "a" }));
// @ts-expect-error: neither where nor all
db.run(remove(team));
// @ts-expect-error
update(team).set({ name: "a", nmae: "a" });
// @ts-expect-error
update(team).set((t) => ({ name: t.name, nmae: t.name }));
// @ts-expect-error
update(member).set((m) => ({ name: m.id }));
// @ts-expect-error: each row needs its key
update(member).rows([{ name: "a" }]);
// @ts-expect-error: no primary key
listChanges(feedback, [], []);

// Transactions
const saved = transaction((tx) => {
  const created = tx.add(added.returning().one());
  const found = tx.add(
    from(member)
      .select((m) => ({ id: m.id }))
      .first(),
  );
  const people = tx.add(
    insert(member)
      .values({ teamId: created.id, managerId: found.id, name: "a" })
      .returning((m) => m.name),
  );
  // @ts-expect-error: the name is text
  tx.add(insert(member).values({ teamId: created.name, name: "a" }));
  // @ts-expect-error: many rows have no one value
  tx.add(insert(team).values({ name: people }));
  return { created, id: created.id, found, rest: [people, "done"] };
});
result(saved).is<{ created: Team; id: number; found: { id: number } | null; rest: [string[], "done"] }>();
type(await db.transaction((tx) => tx.add(from(team).count()))).is<number>();
db.transaction((tx) => void tx.add(added), { isolation: "serializable", idempotencyKey: "a" });
// @ts-expect-error
db.transaction(async (tx) => tx.add(added));
// @ts-expect-error: only Postgres has isolation levels
createClient<"sqlite">({ url: "" }).run(added, { isolation: "serializable" });

// The client
type(await db.batch([from(team).count(), from(team)])).is<[number, Team[]]>();
const attempt = await db.try(from(team));
if (attempt.ok) type(attempt.value).is<Team[]>();
else type(attempt.error).is<GatewayError>();
for await (const row of db.iterate(from(team))) type(row).is<Team>();
