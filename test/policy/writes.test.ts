import { fn, from, insert, remove, update } from "querygate";
import { beforeEach, expect, test } from "vitest";
import { codeOf, failureOf, onEachEngine } from "../language/each-engine.ts";
import { serve } from "../support/gateway.ts";
import { ann, office, officeRows } from "./office.ts";

onEachEngine(office, ({ client, tables, database, sql, column }) => {
  const { person, project, memo, feedback } = tables;
  const db = client(ann);
  const byId = (id) => (row) => row.id.eq(id);
  const budgets = () => column("SELECT budget FROM project ORDER BY id");
  const everything = () =>
    Promise.all(["person", "project", "memo", "feedback"].map((name) => sql(`SELECT * FROM ${name} ORDER BY id`)));

  beforeEach(() => database.script(officeRows));

  async function expectRefused(write, code = "forbidden", caller = db) {
    const before = await everything();
    expect(await codeOf(caller.run(write))).toBe(code);
    expect(await everything()).toEqual(before);
  }

  test("an update or delete touches only rows that are readable and pass its own rule", async () => {
    expect(await db.run(update(project).set({ budget: 1 }).all())).toEqual({ count: 2 });
    expect(await budgets()).toEqual([1, 20, 1, 40, 50]);
    expect(await db.run(remove(project).where((p) => p.id.in([2, 4, 5])))).toEqual({ count: 0 });
    expect(await db.run(remove(memo).all())).toEqual({ count: 3 });
    expect(await column("SELECT id FROM memo")).toEqual([2]);
  });

  test("an update of many rows skips those that are not the caller's", async () => {
    expect(await db.run(update(project).rows([1, 2, 4].map((id) => ({ id, budget: 7 }))))).toEqual({ count: 1 });
    expect(await budgets()).toEqual([7, 20, 30, 40, 50]);
    await expectRefused(update(project).rows([{ id: 1, ownerId: 2 }]));
  });

  test("an update that hands a row to another owner, or to none, is forbidden and rolled back", async () => {
    await expectRefused(update(project).set({ ownerId: 2 }).where(byId(1)));
    await expectRefused(update(project).set({ ownerId: null }).where(byId(1)));
    await expectRefused(
      update(project)
        .set((p) => ({ ownerId: p.id }))
        .all(),
    );
  });

  test("one forbidden row stops a whole insert, and the steps before it", async () => {
    await expectRefused(insert(project).values([{ ownerId: 1 }, { ownerId: 2 }]));
    await expectRefused(insert(project).values({ slug: "ownerless" }));
    await expectRefused(insert(project).values({ ownerId: 1, budget: 100 }));
    await expectRefused(insert(project).from(from(person).select((p) => ({ ownerId: p.id }))));
    const before = await everything();
    const error = await failureOf(
      db.batch([update(project).set({ budget: 1 }).all(), insert(memo).values({ projectId: 4 })]),
    );
    expect([error.code, error.step, await everything()]).toEqual(["forbidden", 1, before]);
  });

  test("a forbidden write that also breaks a constraint is forbidden", async () => {
    await expectRefused(insert(project).values({ ownerId: 2, slug: "secret" }));
    await expectRefused(insert(project).values([{ ownerId: 1, slug: "secret" }, { ownerId: 2 }]));
    await expectRefused(insert(project).values({ ownerId: 2, slug: "secret" }).onConflict().doNothing());
    await expectRefused(insert(memo).values({ id: 2, projectId: 99 }));
    await expectRefused(update(project).set({ ownerId: 2, slug: "secret" }).where(byId(1)));
  });

  test("the server's values are written, and a client cannot give them", async () => {
    await db.batch([
      insert(memo).values([{ projectId: 1 }, { projectId: 3 }]),
      update(project).set({ budget: 2 }).where(byId(3)),
    ]);
    expect(await column("SELECT author_id FROM memo WHERE id > 4")).toEqual([1, 1]);
    expect(await column("SELECT editor_id FROM project ORDER BY id")).toEqual([null, null, 1, null, null]);
    await expectRefused(insert(memo).values({ projectId: 1, authorId: 2 }));
    await expectRefused(insert(memo).from(from(project).select((p) => ({ projectId: p.id, authorId: p.id }))));
    await expectRefused(insert(memo).values({ projectId: 1 }), "forbidden", client());
  });

  test("only listed columns and allowed operations can be written", async () => {
    await expectRefused(update(person).set({ salary: 999 }).where(byId(1)));
    await expectRefused(update(person).rows([{ id: 1, salary: 999 }]));
    await expectRefused(update(person).set({ password: "mine" }).where(byId(1)), "unknown_name");
    await expectRefused(insert(person).values({ name: "x", salary: 1, email: "x" }));
    await expectRefused(remove(person).all());
    await expectRefused(
      insert(project)
        .values({ id: 1, ownerId: 1, parentId: 3 })
        .onConflict((p) => [p.id])
        .doUpdate(["parentId"]),
    );
  });

  const upsert = (slug) =>
    insert(project)
      .values({ ownerId: 1, slug, budget: 9 })
      .onConflict((p) => [p.slug]);

  test("an upsert that collides with someone else's row is forbidden, whatever its own condition", async () => {
    for (const slug of ["secret", "shared", "orphan"]) {
      await expectRefused(upsert(slug).doUpdate(["budget", "ownerId"]));
      await expectRefused(upsert(slug).doUpdate(["budget"], (p) => p.budget.eq(-1)));
    }
    expect(await db.run(upsert("secret").doNothing().returning())).toEqual([]);
  });

  test("an upsert on the caller's own row follows the update rules", async () => {
    await expectRefused(upsert("alpha").doUpdate(() => ({ ownerId: 2 })));
    // Only an insert must keep the budget under 100.
    expect(await db.run(upsert("alpha").doUpdate(() => ({ budget: 500 })))).toEqual({ count: 1 });
    expect(await sql("SELECT budget, editor_id FROM project WHERE id = 1")).toEqual([{ budget: 500, editor_id: 1 }]);
  });

  test("a write's filter and expressions see only what a read would", async () => {
    const rename = update(person).set((p) => ({ name: fn.coalesce(p.email, "masked") }));
    expect(await db.run(rename.where((p) => p.salary.lt(250)))).toEqual({ count: 0 });
    expect(await db.run(update(person).rows([{ email: "bob@x.test", name: "found" }], ["email"]))).toEqual({
      count: 0,
    });
    await db.run(rename.all());
    expect(await column("SELECT name FROM person ORDER BY id")).toEqual(["ann@x.test", "masked", "masked"]);

    const secret = from(project).where(byId(2));
    const slug = fn.coalesce(secret.select((p) => p.slug).scalar(), "unseen");
    expect(await db.run(remove(memo).where(() => secret.exists()))).toEqual({ count: 0 });
    expect(
      await db.batch([
        update(memo)
          .set({ body: slug })
          .where(byId(1))
          .returning((m) => m.body),
        insert(memo)
          .values({ projectId: 1, body: slug })
          .returning((m) => m.body),
        upsert("alpha")
          .doUpdate(() => ({ slug }))
          .returning((p) => p.slug),
        insert(memo)
          .from(
            from(person)
              .where(byId(2))
              .select((p) => ({ projectId: 1, body: p.email })),
          )
          .returning((m) => m.body),
        insert(memo)
          .from(secret.select((p) => ({ projectId: 1, body: p.slug })))
          .returning((m) => m.body),
      ]),
    ).toEqual([["unseen"], ["unseen"], ["unseen"], [null], []]);
  });

  test("a write's filter does not raise on a row that the caller cannot see", async () => {
    const numbered = (m) => fn.cast(m.body, "integer").gt(0);
    expect(await db.batch([update(memo).set({ body: "1" }).where(numbered), remove(memo).where(numbered)])).toEqual([
      { count: 1 },
      { count: 3 },
    ]);
  });

  test("returning shows masked columns as NULL, and related rows under their own rule", async () => {
    const renamed = update(person).set({ name: "robert" }).where(byId(2));
    expect(await db.run(renamed.returning((p) => [p.salary, p.projects().select((j) => j.slug)]).one())).toEqual([
      null,
      ["shared"],
    ]);
    await expectRefused(
      renamed.returning((p) => p.password),
      "unknown_name",
    );
  });

  test("returning a row that the caller cannot read is forbidden and rolled back, though the write alone is allowed", async () => {
    const anonymous = insert(feedback).values({ body: "psst" });
    await expectRefused(anonymous.returning((f) => f.id));
    expect(await db.run(anonymous)).toEqual({ count: 1 });
    await db.run(insert(feedback).values({ senderId: 1 }).returning());
    await expectRefused(
      update(feedback)
        .set({ senderId: 2 })
        .all()
        .returning((f) => f.id),
    );
  });

  test("a step cannot pass a masked value on to the next", async () => {
    const body = await db.transaction((tx) => {
      const { email } = tx.add(
        from(person)
          .where(byId(2))
          .select((p) => ({ email: p.email }))
          .one(),
      );
      return tx.add(
        insert(memo)
          .values({ projectId: 1, body: email })
          .returning((m) => m.body)
          .one(),
      );
    });
    expect(body).toBeNull();
  });

  test("a constraint error is in our own words, and the driver's go only to the log", async () => {
    const causes: unknown[] = [];
    const policy = {
      tables: {
        person: { read: true, columns: { password: false }, insert: { set: () => ({ password: "hunter2" }) } },
      },
    };
    const hiding = await serve(database, policy, { onQuery: ({ cause }) => causes.push(cause) });
    const errors = [
      await failureOf(hiding.client(ann).run(insert(person).values({ name: "dan", salary: 1, email: "dan@x.test" }))),
      await failureOf(db.run(update(project).set({ budget: -1 }).where(byId(1)))),
    ];
    expect(errors.map(({ code }) => code)).toEqual(["unique_violation", "check_violation"]);
    for (const { message } of errors) expect(message).not.toMatch(/password|hunter|alpha|SQLITE|violates|_key|_check/i);
    expect(String(causes[0])).toMatch(/password/);
  });

  test("an update without a where must leave the row readable", async () => {
    const plain = (
      await serve(database, { tables: { project: { read: (p, user) => p.ownerId.eq(user.id), update: true } } })
    ).client(ann);
    await expectRefused(update(project).set({ ownerId: 2 }).all(), "forbidden", plain);
  });

  test("an upsert cannot reach a row through a masked key", async () => {
    const rules = { read: true, columns: { email: (p, user) => p.id.eq(user.id) }, insert: true, update: true };
    const masking = (await serve(database, { tables: { person: rules } })).client(ann);
    const rename = (email) =>
      insert(person)
        .values({ name: "new", salary: 1, email })
        .onConflict((p) => [p.email])
        .doUpdate(["name"]);
    await expectRefused(rename("bob@x.test"), "forbidden", masking);
    expect(await masking.run(rename("ann@x.test").returning((p) => p.id))).toEqual([1]);
  });
});
