import { and, fn, insert, update } from "querygate";
import { expect, test } from "vitest";
import { codeOf, onEachEngine } from "../language/each-engine.ts";

const mine = (row, user) => row.ownerId.eq(user.id);

const shared = `
  CREATE TABLE note (id SERIAL, tenant_id integer NOT NULL, editor_id integer, body text);
  CREATE TABLE draft (id SERIAL, owner_id integer, body text);
  CREATE TABLE comment (id SERIAL, author text, body text);
  CREATE TABLE person (id SERIAL, email text UNIQUE, nick text);
  CREATE TABLE page (id SERIAL, owner_id integer, slug text UNIQUE);
  CREATE TABLE login (id SERIAL, name text, folded text GENERATED ALWAYS AS (lower(name)) STORED UNIQUE);
  INSERT INTO login (id, name) VALUES (1, 'ada');
  INSERT INTO draft VALUES (1, 1, 'mine');
  INSERT INTO person VALUES (1, 'ada@example.com', 'ada'), (2, 'ben@example.com', 'ben');
  INSERT INTO page VALUES (1, 2, 'taken');`;

const policy = {
  tables: {
    note: {
      read: (note, user) => note.tenantId.eq(user.id),
      columns: { tenantId: false, editorId: false },
      insert: { set: (user) => ({ tenantId: user.id }) },
      update: { set: (user) => ({ editorId: user.id }) },
    },
    draft: { read: mine, update: true },
    comment: { read: true, insert: { set: (user) => ({ author: fn.lower(user.email) }) } },
    person: {
      read: true,
      columns: { email: (person, user) => person.id.eq(user.id) },
      insert: true,
      update: { columns: ["nick"] },
    },
    page: { read: true, insert: (page, user) => and(mine(page, user), page.id.gt(0)) },
    login: { read: true, insert: true, update: { check: (login) => login.folded.ne("root") } },
    member: {
      read: true,
      insert: (member, user) => and(mine(member, user), member.role.ne("admin")),
      update: { where: mine, columns: ["bio"] },
    },
  },
};

/** For each dialect, a column type and a text that the column takes for "admin". */
const roles = [
  ["postgres", "varchar(5)", "admin "],
  ["sqlite", "text COLLATE NOCASE", "ADMIN"],
] as const;

for (const [dialect, roleType, admin] of roles) {
  const script = `${shared} CREATE TABLE member (id SERIAL, owner_id integer, role ${roleType}, bio text);`;

  onEachEngine({ script, dialect, policy }, ({ client, db: signedOut, tables, sql, column }) => {
    const { note, draft, comment, person, page, login, member } = tables;
    const db = client({ id: 1, email: "Ada@example.com" });

    test("the server sets columns that are hidden", async () => {
      await db.batch([insert(note).values({ body: "a" }), update(note).set({ body: "b" }).all()]);
      expect(await sql("SELECT tenant_id, editor_id, body FROM note")).toEqual([
        { tenant_id: 1, editor_id: 1, body: "b" },
      ]);
    });

    test("an update with no rule of its own cannot hand a row to another owner", async () => {
      expect(await codeOf(db.run(update(draft).set({ ownerId: 2 }).all()))).toBe("forbidden");
      expect(await db.run(update(draft).set({ body: "edited" }).all())).toEqual({ count: 1 });
      expect(await column("SELECT owner_id FROM draft")).toEqual([1]);
    });

    test("a value that the server computes from a claim needs a caller", async () => {
      const write = insert(comment).values({ body: "hello" });
      expect(await codeOf(signedOut.run(write))).toBe("forbidden");
      await db.run(write);
      expect(await column("SELECT author FROM comment")).toEqual(["ada@example.com"]);
    });

    test("an upsert's new row is held to the insert check as the column stores it", async () => {
      const upsert = (role: string) =>
        insert(member)
          .values({ ownerId: 1, role })
          .onConflict((m) => [m.id])
          .doUpdate(["bio"]);
      expect(await codeOf(db.run(upsert(admin)))).toBe("forbidden");
      await db.run(upsert("guest"));
      expect(await column("SELECT role FROM member")).toEqual(["guest"]);
    });

    test("an upsert that moves a generated key is held to the update check", async () => {
      const rename = (name: string) =>
        insert(login)
          .values({ name: "Ada" })
          .onConflict((row) => [row.folded])
          .doUpdate(() => ({ name }));
      expect(await codeOf(db.run(rename("Root")))).toBe("forbidden");
      await db.run(rename("Eve"));
      expect(await column("SELECT folded FROM login")).toEqual(["eve"]);
    });

    test("an upsert on a masked key does not tell whose value it is", async () => {
      const upsert = (email: string) =>
        insert(person)
          .values({ email })
          .onConflict((p) => [p.email])
          .doUpdate((existing) => ({ nick: existing.nick }))
          .returning((p) => p.id);
      expect(await codeOf(db.run(upsert("ben@example.com")))).toBe("forbidden");
      expect(await db.run(upsert("ada@example.com"))).toEqual([1]);
    });

    test("a forbidden duplicate is forbidden though the check names a numbered column", async () => {
      expect(await codeOf(db.run(insert(page).values({ ownerId: 2, slug: "taken" })))).toBe("forbidden");
      expect(await db.run(insert(page).values({ ownerId: 1, slug: "free" }))).toEqual({ count: 1 });
    });
  });
}
