import { fn, from, insert, or } from "querygate";
import { expect, test } from "vitest";
import { codeOf, onEachEngine } from "../language/each-engine.ts";
import { serve } from "../support/gateway.ts";

const script = `
  CREATE TABLE doc (id SERIAL, team integer, tag text);
  CREATE TABLE notice (id SERIAL);
  CREATE TABLE inbox (id SERIAL, body text, size integer GENERATED ALWAYS AS (length(body)) STORED);
  CREATE TABLE member (team integer NOT NULL, person text NOT NULL, PRIMARY KEY (team, person));
  INSERT INTO doc VALUES (1, 1, 'a'), (2, 2, 'b'), (3, NULL, 'c'); INSERT INTO notice VALUES (1); INSERT INTO member VALUES (1, 'ann');`;

const policy = ({ member }) => {
  const inTeam = (m, user) =>
    from(member)
      .where((other) => other.team.eq(m.team).and(other.person.eq(user.sub)))
      .exists();
  return {
    tables: {
      doc: { read: (d, user) => or(user.role.eq("admin"), d.team.in(user.teams), d.tag.eq(user.tag)) },
      notice: { read: (_, user) => user.signedIn },
      inbox: { insert: (i) => i.size.lt(5) },
      member: { read: inTeam, insert: inTeam },
    },
  };
};

onEachEngine({ script, policy }, ({ client, db, tables: { doc, notice, inbox, member }, column, database }) => {
  const docs = (claims) =>
    client(claims).run(
      from(doc)
        .orderBy((d) => d.id)
        .select((d) => d.id),
    );

  test("a claim may be a role, a list or text, and is only ever a value", async () => {
    expect(await docs({ role: "admin" })).toEqual([1, 2, 3]);
    expect(await docs({ teams: [2, 9] })).toEqual([2]);
    expect(await docs({ teams: [], tag: "c" })).toEqual([3]);
    expect(await docs({ tag: "' OR 1=1 --" })).toEqual([]);
    expect(await docs(null)).toEqual([]);
  });

  test("a claim of the wrong type is refused", async () => {
    expect(await codeOf(docs({ teams: ["1"] }))).toBe("forbidden");
  });

  test("signedIn is true for any valid token", async () => {
    expect([await db.run(from(notice).count()), await client({}).run(from(notice).count())]).toEqual([0, 1]);
  });

  test("a table may take inserts and show nothing, and a check may use a generated column", async () => {
    await db.run(insert(inbox).values({ body: "hi" }));
    expect(await codeOf(db.run(insert(inbox).values({ body: "too long" })))).toBe("forbidden");
    expect(await codeOf(db.run(from(inbox).count()))).toBe("forbidden");
    expect(
      await codeOf(
        db.run(
          insert(inbox)
            .values({ body: "hi" })
            .returning((i) => i.id),
        ),
      ),
    ).toBe("forbidden");
    expect(await column("SELECT body FROM inbox")).toEqual(["hi"]);
  });

  test("a rule may read its own table, where a new row cannot vouch for itself", async () => {
    const join = (caller, rows) => client({ sub: caller }).run(insert(member).values(rows));
    expect(await codeOf(join("eve", { team: 1, person: "eve" }))).toBe("forbidden");
    expect(
      await codeOf(
        join("ann", [
          { team: 1, person: "bob" },
          { team: 2, person: "ann" },
        ]),
      ),
    ).toBe("forbidden");
    await join("ann", { team: 1, person: "bob" });
    expect(
      await client({ sub: "bob" }).run(
        from(member)
          .orderBy((m) => m.person)
          .select((m) => fn.upper(m.person)),
      ),
    ).toEqual(["ANN", "BOB"]);
  });

  test("digits in a string can stand for an integer, and an integer for text", async () => {
    const byTeam = await serve(database, {
      tables: { doc: { read: (d, user) => d.team.eq(user.team).and(d.tag.ne(user.tag)) } },
    });
    const ids = (team) => byTeam.client({ team, tag: 7 }).run(from(doc).select((d) => d.id));
    expect(await ids("2")).toEqual([2]);
    expect(await codeOf(ids("2x"))).toBe("forbidden");
  });
});
