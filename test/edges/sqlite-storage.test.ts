import { fn, from, insert, update } from "querygate";
import { expect, test } from "vitest";
import { codeOf, onEachEngine } from "../language/each-engine.ts";

const digits = "12345678901234567890.0123456789";
const script = `
  CREATE TABLE slot (id SERIAL, day date NOT NULL, starts time, slug text UNIQUE);
  CREATE TABLE ledger (id SERIAL, amount DECIMAL_TEXT(30,10), copy DECIMAL_TEXT(30,10));
  CREATE TABLE login (id SERIAL, email text, folded text GENERATED ALWAYS AS (lower(email)) STORED UNIQUE);
  CREATE VIRTUAL TABLE memo USING fts5(title, secret);
  CREATE TABLE file (id SERIAL, path text COLLATE NOCASE, masked text COLLATE NOCASE);
  INSERT INTO file VALUES (1, 'pub/A', 'pub/A');
  INSERT INTO slot VALUES
    (1, '2024-01-01 12:00:00', '13:05', 'a'), (2, '2024-01-01 11:00:00', '13:05', 'b'), (3, '2024-01-01 10:00:00', '14:00', 'c');
  INSERT INTO ledger VALUES (1, '${digits}', NULL);
  INSERT INTO memo VALUES ('cat', 'short'), ('cat', 'a much longer secret');`;

const open = { read: true, insert: true, update: true };
const policy = {
  tables: {
    slot: open,
    ledger: open,
    login: open,
    memo: { read: true, columns: { secret: false } },
    file: {
      read: true,
      columns: { masked: (file) => file.id.gt(0) },
      insert: (file) => fn.substring(file.path, 1, 4).eq("pub/"),
      update: { columns: ["masked"] },
    },
  },
};

onEachEngine({ script, dialect: "sqlite", policy }, ({ db, tables: { slot, ledger, login, memo, file }, column }) => {
  /** Stops by itself, so that pages that repeat fail the test rather than hang it. */
  async function idsByPage(order): Promise<number[]> {
    const ids: number[] = [];
    for await (const { id } of db.iterate(from(slot).orderBy(order), { size: 1 })) if (ids.push(id) > 3) break;
    return ids;
  }

  test("a time that is stored without seconds is found and paged by the value that is read", async () => {
    const found = from(slot).where((s) => s.starts.eq("13:05:00"));
    expect(await db.run(found.count())).toBe(2);
    expect(await idsByPage((s) => s.starts.desc())).toEqual([3, 1, 2]);
  });

  test("a date column that holds times of day can be paged", async () => {
    expect(await idsByPage((s) => s.day)).toEqual([3, 2, 1]);
  });

  test("a decimal that is kept as text is copied with every digit", async () => {
    await db.run(
      update(ledger)
        .set((row) => ({ copy: row.amount }))
        .all(),
    );
    expect(await column("SELECT copy FROM ledger")).toEqual([digits]);
  });

  test("such a decimal keeps its digits through a choice and an earlier step", async () => {
    const written = await db.transaction((tx) => {
      const { amount } = tx.add(from(ledger).one());
      const write = update(ledger).set((row) => ({ amount, copy: fn.coalesce(row.amount, "0") }));
      return tx.add(write.all().returning((row) => [row.amount, row.copy]));
    });
    expect(written).toEqual([[digits, digits]]);
  });

  test("a masked column compares as it would without its mask", async () => {
    const comparisons = (text) => [text.eq("PUB/a"), fn.upper(text).eq("pub/a")];
    expect(
      await db.run(
        from(file)
          .select((f) => [comparisons(f.path), comparisons(f.masked)])
          .one(),
      ),
    ).toEqual([
      [true, false],
      [true, false],
    ]);
  });

  test("a column's collation does not loosen a check on what is computed from it", async () => {
    const upsert = insert(file)
      .values({ path: "PUB/b" })
      .onConflict((f) => [f.id])
      .doUpdate(["masked"]);
    expect(await codeOf(db.run(upsert))).toBe("forbidden");
  });

  test("a rank, which counts the words of hidden columns, is refused", async () => {
    expect(await codeOf(db.run(from(memo).select((m) => fn.searchRank(m.title, "cat"))))).toBe("unsupported");
  });

  const usedLater = (upsert) =>
    db.transaction((tx) => {
      const { id } = tx.add(upsert.returning((row) => ({ id: row.id })).one());
      return tx.add(from(slot).where((s) => s.id.eq(id)));
    });

  test("a later step cannot use an upsert that changes the key by which its row is found again", async () => {
    const renaming = insert(slot)
      .values({ day: "2024-01-01", slug: "c" })
      .onConflict((s) => [s.slug])
      .doUpdate(() => ({ slug: "z" }));
    expect(await codeOf(usedLater(renaming))).toBe("unsupported");
    expect(await column("SELECT slug FROM slot ORDER BY id")).toEqual(["a", "b", "c"]);
  });

  test("a later step cannot use an upsert on a generated key", async () => {
    const upsert = insert(login)
      .values({ email: "Ada@example.com" })
      .onConflict((row) => [row.folded])
      .doUpdate(["email"]);
    expect(await codeOf(usedLater(upsert))).toBe("unsupported");
  });
});
