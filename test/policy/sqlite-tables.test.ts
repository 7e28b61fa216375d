import { fn, from, insert, remove, update } from "querygate";
import { expect, test } from "vitest";
import { codeOf, onEachEngine } from "../language/each-engine.ts";

const script = `
  CREATE VIRTUAL TABLE note USING fts5(owner UNINDEXED, title, body);
  INSERT INTO note VALUES ('ann', 'fox', 'mine'), ('bob', 'fox', 'theirs'), ('all', 'fox', 'masked');
  CREATE TABLE handle (id SERIAL, owner text, name text UNIQUE ON CONFLICT REPLACE);
  INSERT INTO handle VALUES (1, 'ann', 'a'), (2, 'bob', 'b');`;

const own = (row, user) => row.owner.eq(user.sub);
const policy = {
  tables: {
    note: {
      read: (n, user) => own(n, user).or(n.owner.eq("all")),
      columns: { body: own },
      insert: own,
      update: own,
      delete: own,
    },
    handle: { read: own, insert: own, update: own },
  },
};

onEachEngine({ script, policy, dialect: "sqlite" }, ({ client, tables: { note, handle }, column }) => {
  const db = client({ sub: "ann" });
  const search = (name, words) =>
    from(note)
      .where((n) => fn.matches(n[name], words))
      .orderBy((n) => n.owner)
      .select((n) => n.owner);

  test("a search finds neither hidden rows nor masked words, and cannot rank by them", async () => {
    expect(await db.batch([search("title", "fox"), search("body", "theirs"), search("body", "masked")])).toEqual([
      ["all", "ann"],
      [],
      [],
    ]);
    const masked = from(note).where((n) => n.owner.eq("all"));
    const answers = await db.run(
      masked.select((n) => [fn.matches(n.body, "masked"), fn.matches(n.body, "absent")]).one(),
    );
    expect(answers[0]).toBe(answers[1]);
    expect(await codeOf(db.run(from(note).select((n) => fn.searchRank(n.title, "fox"))))).toBe("unsupported");
  });

  test("write rules hold on an FTS5 table", async () => {
    expect(await codeOf(db.run(insert(note).values({ owner: "bob" })))).toBe("forbidden");
    expect(await codeOf(db.run(update(note).set({ owner: "bob" }).all()))).toBe("forbidden");
    const writes = [insert(note).values({ owner: "ann" }), update(note).set({ title: "x" }).all(), remove(note).all()];
    expect(await db.batch(writes)).toEqual([{ count: 1 }, { count: 2 }, { count: 2 }]);
    expect(await column("SELECT owner || title FROM note ORDER BY owner")).toEqual(["allfox", "bobfox"]);
  });

  test("a key declared ON CONFLICT REPLACE cannot be used to delete someone else's row", async () => {
    expect(await codeOf(db.run(insert(handle).values({ owner: "ann", name: "b" })))).toBe("unique_violation");
    expect(await codeOf(db.run(update(handle).set({ name: "b" }).all()))).toBe("unique_violation");
    expect(await column("SELECT owner FROM handle ORDER BY id")).toEqual(["ann", "bob"]);
  });
});
