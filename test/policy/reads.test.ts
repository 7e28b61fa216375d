import { count, fn, from, max, recursive, sum, toRequest } from "querygate";
import { expect, test } from "vitest";
import { codeOf, failureOf, onEachEngine } from "../language/each-engine.ts";
import { ann, bob, office } from "./office.ts";

onEachEngine(office, ({ client, tables, policy, database, post }) => {
  const { person, project, memo, guest } = tables;
  const db = client(ann);
  const people = from(person).orderBy((p) => p.id);
  const projects = from(project).orderBy((p) => p.id);
  const ids = from(project).select((p) => ({ id: p.id }));
  const sorted = (query) => query.orderBy((row) => row.id).select((row) => row.id);

  test("each caller sees their own rows, from one plan", async () => {
    expect(await db.run(sorted(ids))).toEqual([1, 3, 4]);
    expect(await client(bob).run(sorted(ids))).toEqual([2, 4]);
  });

  test("a signed-out caller, or one without the claim, does not match a NULL owner", async () => {
    expect(await client().run(projects)).toEqual([]);
    expect(await client({ name: "no id" }).run(projects)).toEqual([]);
    expect(await client().run(people.select((p) => p.salary))).toEqual([null, null, null]);
  });

  // Without the rule each would also show project 2 or 5.
  test.for([
    ["a filter that is always true", () => sorted(ids.where((p) => p.id.gt(0).or(p.id.isNull()))), [1, 3, 4]],
    [
      "an inner join",
      () =>
        people
          .innerJoin(project, (p, j) => j.ownerId.eq(p.id))
          .orderBy((_, j) => j.id)
          .select((_, j) => j.id),
      [1, 3, 4],
    ],
    [
      "a left join",
      () =>
        from(memo)
          .leftJoin(project, (m, p) => p.id.eq(m.projectId))
          .orderBy((m) => m.id)
          .select((_, p) => p.id),
      [1, null, 4],
    ],
    [
      "a derived source",
      () =>
        sorted(
          from(
            sorted(ids)
              .select((p) => ({ id: p.id }))
              .limit(2),
          ),
        ),
      [1, 3],
    ],
    ["in", () => sorted(from(person).where((p) => p.id.in(from(project).select((j) => j.id)))), [1, 3]],
    [
      "exists",
      () =>
        people.select((p) =>
          from(project)
            .where((j) => j.id.eq(p.id))
            .exists(),
        ),
      [true, false, true],
    ],
    ["a count", () => people.select((p) => p.projects().count()), [2, 1, 0]],
    [
      "a scalar subquery",
      () =>
        people
          .select(() =>
            from(project)
              .select((j) => max(j.budget))
              .scalar(),
          )
          .first(),
      40,
    ],
    [
      "an order",
      () =>
        from(person)
          .orderBy((p) => [p.projects().count(), p.id])
          .select((p) => p.id),
      [3, 2, 1],
    ],
    ["nested rows", () => people.select((p) => sorted(p.projects())), [[1, 3], [4], []]],
    ["a to-one relation", () => projects.select((p) => p.parent().select((parent) => parent.id)), [null, null, 1]],
    [
      "an aggregate",
      () =>
        from(project)
          .select((p) => [count(), sum(p.budget)])
          .one(),
      [3, 80],
    ],
    ["a window", () => projects.select((p) => fn.lag(p.id).over({ orderBy: [p.id] })), [null, 1, 3]],
    ["a union", () => sorted(ids.union(ids)), [1, 3, 4]],
    [
      "an except",
      () =>
        sorted(
          from(person)
            .select((p) => ({ id: p.id }))
            .except(ids),
        ),
      [2],
    ],
    [
      "the total of a page",
      () => sorted(ids).page({ size: 9, total: true }),
      { rows: [1, 3, 4], next: null, total: 3 },
    ],
    [
      "recursion, which cannot pass through a hidden row",
      () =>
        sorted(
          recursive(
            ids.where((p) => p.parentId.isNull()),
            (previous) =>
              from(previous)
                .innerJoin(project, (up, p) => p.parentId.eq(up.id))
                .select((_, p) => ({ id: p.id })),
            { maxDepth: 5 },
          ),
        ),
      [1, 4],
    ],
  ])("the row rule applies in %s", async ([, query, expected]) => {
    expect(await db.run(query())).toEqual(expected);
  });

  test("a hidden row is not found, exactly like a missing one", async () => {
    const [hidden, missing] = await Promise.all(
      [2, 99].map((id) => failureOf(db.run(projects.where((p) => p.id.eq(id)).one()))),
    );
    expect([hidden.code, hidden.message]).toEqual(["not_found", missing.message]);
  });

  // Ann sees her own salary, 300. The others are 100 and 200.
  test.for([
    ["a selection", () => people.select((p) => p.salary), [300, null, null]],
    ["a filter", () => people.select((p) => p.id).where((p) => p.salary.gt(150)), [1]],
    ["a test for NULL", () => people.select((p) => p.id).where((p) => p.salary.isNull()), [2, 3]],
    ["a look-up by a unique key", () => people.where((p) => p.email.eq("bob@x.test")).count(), 0],
    [
      "an order",
      () =>
        from(person)
          .orderBy((p) => [p.salary.desc(), p.id])
          .select((p) => p.id),
      [2, 3, 1],
    ],
    [
      "a group",
      () =>
        from(person)
          .groupBy((p) => p.salary)
          .orderBy((p) => p.salary)
          .select((p) => [p.salary, count()]),
      [
        [300, 1],
        [null, 2],
      ],
    ],
    [
      "distinct",
      () =>
        from(person)
          .select((p) => p.salary)
          .distinct()
          .count(),
      2,
    ],
    ["a join", () => people.innerJoin(project, (p, j) => j.budget.mul(10).eq(p.salary)).select((p) => p.id), [1]],
    [
      "an aggregate",
      () =>
        from(person)
          .select((p) => sum(p.salary))
          .one(),
      300,
    ],
    ["a window", () => people.select((p) => fn.rank().over({ orderBy: [p.salary] })), [1, 2, 2]],
    ["nested rows", () => projects.select((p) => p.owner().select((owner) => owner.salary)), [300, 300, null]],
    [
      "a subquery's reference to it",
      () =>
        people.select((p) =>
          from(project)
            .where((j) => j.budget.lt(p.salary))
            .count(),
        ),
      [3, 0, 0],
    ],
  ])("a masked column is NULL in %s", async ([, query, expected]) => {
    expect(await db.run(query())).toEqual(expected);
  });

  test("paging by a masked column neither skips a row nor puts its value in the cursor", async () => {
    for (const name of ["salary", "email"]) {
      const query = from(person)
        .orderBy((p) => p[name].desc())
        .select((p) => p.id);
      expect(await Array.fromAsync(db.iterate(query, { size: 1 }))).toEqual([2, 3, 1]);
      const cursor = async () => (await db.run(query.page({ size: 1 }))).next;
      const before = await cursor();
      await database.sql("UPDATE person SET salary = salary + 1, email = email || '.' WHERE id = 2");
      expect(await cursor()).toBe(before);
    }
  });

  test("an expression that would raise on a hidden row does not", async () => {
    const numbered = from(memo).where((m) => fn.cast(m.body, "integer").gt(20));
    expect(await db.run(sorted(numbered))).toEqual([3, 4]);
    expect(await db.run(projects.select((p) => numbered.where((m) => m.projectId.eq(p.id)).count()))).toEqual([
      0, 0, 1,
    ]);
    expect(
      await db.run(
        from(memo)
          .innerJoin(project, (m, p) => fn.cast(m.body, "integer").eq(p.id.mul(11)))
          .count(),
      ),
    ).toBe(3);
  });

  test("a hidden name and a missing one get the same answer, and no suggestion names a hidden one", async () => {
    const template = JSON.stringify(toRequest(from(person).select((p) => p.name)));
    const answer = async (known: string, name: string) => {
      const body = template.replace(`"name":"${known}"`, `"name":"${name}"`);
      return (await (await post(body, ann)).text()).replaceAll(name, "NAME");
    };
    const calls = database.calls;
    expect(await answer("name", "password")).toMatch(/unknown_name/);
    for (const name of ["password", "pasword"])
      expect(await answer("name", name)).toBe(await answer("name", "zzzzzzzz"));
    for (const name of ["guest", "guests"]) expect(await answer("person", name)).toBe(await answer("person", "zzzzz"));
    expect(await answer("name", "salry")).toMatch(/Did you mean \\"salary/);
    expect(await codeOf(db.run(people.select((p) => p.id).where(() => from(guest).exists())))).toBe("unknown_name");
    expect(database.calls).toBe(calls);
  });

  test("what a rule can hide is exposed as nullable, even the target of a NOT NULL key", async () => {
    const { person, memo: memos } = policy.exposed.tables;
    expect([memos.relations.project.cardinality, person.columns.salary.nullable]).toEqual(["optional", true]);
    expect(Object.keys(person.columns)).toEqual(["id", "name", "salary", "email"]);
    expect(
      await db.run(
        from(memo)
          .where((m) => m.id.eq(3))
          .select((m) => ({ project: m.project() })),
      ),
    ).toEqual([{ project: null }]);
  });
});
