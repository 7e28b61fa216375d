import { fn, from } from "querygate";
import { expect, test } from "vitest";
import { onEachEngine } from "./each-engine.ts";

const rows = `INSERT INTO note (title, body) VALUES
  ('one', 'red fox in the long green grass of the wide field'), ('two', 'fox fox fox'), ('three', 'red kite'),
  ('fox', 'nothing here'), ('five', 'blue whale'), ('six', 'grey seal'), ('seven', 'brown hare');`;

const scripts = {
  postgres: `CREATE TABLE note (title text, body text, words tsvector GENERATED ALWAYS AS (to_tsvector('english', body)) STORED); ${rows}`,
  sqlite: `CREATE VIRTUAL TABLE note USING fts5(title, body); ${rows}`,
};

for (const dialect of ["postgres", "sqlite"] as const) {
  onEachEngine({ script: scripts[dialect], dialect }, ({ db, tables: { note }, postgres }) => {
    const search = (words: string, name = "body") =>
      db.run(
        from(note)
          .where((n) => fn.matches(n[name], words))
          .orderBy((n) => fn.searchRank(n[name], words).desc())
          .select((n) => n.title),
      );

    test("a search needs every word in the column, in any case, and ranks the best first", async () => {
      expect(await search("FOX")).toEqual(["two", "one"]);
      expect(await search("fox red")).toEqual(["one"]);
      expect(await search("fox", "title")).toEqual(["fox"]);
    });

    test("what a user types is never a syntax error", async () => {
      for (const words of ['"kite', "kite)", "(kite", "kite*", "^kite", "kite:", "kite & |", "'kite\\"]) {
        expect(await search(words), words).toEqual(["three"]);
      }
      expect([await search(""), await search("  "), await search("title: fox")]).toEqual([[], [], []]);
    });

    test("a search can be negated, or be one of two alternatives", async () => {
      const titles = (condition) =>
        db.run(
          from(note)
            .where(condition)
            .orderBy((n) => n.title)
            .select((n) => n.title),
        );
      expect(await titles((n) => fn.matches(n.body, "kite").or(n.title.eq("six")))).toEqual(["six", "three"]);
      expect(await titles((n) => fn.matches(n.body, "fox").not())).toEqual(["five", "fox", "seven", "six", "three"]);
    });

    test.runIf(postgres)("a tsvector column is searched as it is stored", async () => {
      expect(await search("foxes", "words")).toEqual(["two", "one"]);
    });
  });
}
