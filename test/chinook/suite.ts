/** One suite for every way of serving Chinook under `chinookRules`. Each answer is checked against plain SQL. */
import { beforeAll, expect, test } from "vitest";
import type { DialectName } from "../../schema/catalog.ts";
import { and, count, fn, from, insert, recursive, remove, sum, update, when } from "../../sdk/index.ts";
import type { Claims } from "../../worker/index.ts";
import type { Untyped } from "../support/gateway.ts";

export interface ChinookTarget {
  readonly dialect: DialectName;
  /** The `tables` of a client. */
  readonly tables: Untyped;
  /** Signed out without claims. */
  client(claims?: Claims): Untyped;
  /** Straight to the database. */
  sql(text: string): Promise<readonly object[]>;
  close(): unknown;
}

const staff = { role: "staff" };
const customer = (customerId: number) => ({ role: "customer", customerId });

/** Plain SQL gives money as whole cents, which both dialects compute exactly. */
const cents = (sql: string) => `CAST(round(${sql} * 100) AS integer)`;
const money = (amount: number) => (amount / 100).toFixed(2);

/** Adds the tests to the current `describe`. */
export function chinookSuite(open: () => Promise<ChinookTarget>): void {
  let target: ChinookTarget;
  let t: Untyped;
  let db: Untyped;
  beforeAll(async () => {
    target = await open();
    t = target.tables;
    db = target.client();
    return () => target.close();
  });

  /** Takes Postgres's names. SQLite's are the same without the underscores, since it ignores case. */
  async function plain(sql: string): Promise<Untyped[][]> {
    const rows = await target.sql(target.dialect === "sqlite" ? sql.replace(/([a-z])_(?=[a-z])/g, "$1") : sql);
    return rows.map(Object.values);
  }

  /** Also fails on an empty answer, which would agree with too much. */
  async function expectRows(rows: unknown, sql: string, shape = (row: Untyped[]): unknown => row): Promise<void> {
    const expected = (await plain(sql)).map(shape);
    expect(expected).not.toHaveLength(0);
    expect(rows).toEqual(expected);
  }

  const failure = (call: Promise<unknown>) =>
    call.then(
      () => "no failure",
      (error) => error.code ?? error,
    );

  test("reads every track, with exact prices and non-ASCII names", async () => {
    const query = from(t.track)
      .orderBy((r) => r.trackId.asc())
      .select((r) => [r.trackId, r.name, r.composer, r.unitPrice]);
    const rows = await db.run(query);
    expect(rows).toHaveLength(3503);
    await expectRows(
      rows,
      `SELECT track_id, name, composer, ${cents("unit_price")} AS p FROM track ORDER BY 1`,
      ([id, name, composer, price]) => [id, name, composer, money(price)],
    );
  });

  test("joins three tables, with filters, order, limit and offset", async () => {
    const query = from(t.track)
      .innerJoin(t.album, (r, a) => a.albumId.eq(r.albumId))
      .innerJoin(t.artist, (_, a, by) => by.artistId.eq(a.artistId))
      .where((r) => and(r.milliseconds.gt(300_000), r.composer.isNotNull(), r.genreId.in([1, 3, 7])))
      .orderBy((r) => [r.milliseconds.desc(), r.trackId.asc()])
      .select((r, a, by) => ({ name: r.name, album: { title: a.title, by: by.name } }))
      .limit(25)
      .offset(10);
    await expectRows(
      await db.run(query),
      `SELECT r.name, a.title, b.name AS artist FROM track r JOIN album a USING (album_id) JOIN artist b USING (artist_id)
       WHERE milliseconds > 300000 AND composer IS NOT NULL AND genre_id IN (1, 3, 7)
       ORDER BY milliseconds DESC, track_id LIMIT 25 OFFSET 10`,
      ([name, title, by]) => ({ name, album: { title, by } }),
    );
  });

  test("a left join keeps artists who have no album", async () => {
    const query = from(t.artist)
      .leftJoin(t.album, (r, a) => a.artistId.eq(r.artistId))
      .orderBy((r, a) => [r.artistId.asc(), a.albumId.asc()])
      .select((r, a) => ({ name: r.name, album: a }));
    const rows = await db.run(query);
    expect(rows.filter((row: Untyped) => row.album === null)).toHaveLength(71);
    await expectRows(
      rows,
      `SELECT r.name, a.album_id, a.title, a.artist_id FROM artist r LEFT JOIN album a ON a.artist_id = r.artist_id
       ORDER BY r.artist_id, a.album_id`,
      ([name, albumId, title, artistId]) => ({ name, album: albumId && { albumId, title, artistId } }),
    );
  });

  test.for(["%", "'", "Love", "ção"])("finds %s literally, and case matters", async (text) => {
    const query = from(t.track)
      .where((r) => r.name.contains(text))
      .orderBy((r) => r.trackId.asc())
      .select((r) => r.name);
    await expectRows(
      await db.run(query),
      `SELECT name FROM track WHERE replace(name, '${text.replace("'", "''")}', '') <> name ORDER BY track_id`,
      ([name]) => name,
    );
  });

  test("pages by key through ties and NULLs, skipping and repeating nothing", async () => {
    const query = from(t.track)
      .where((r) => r.genreId.eq(2))
      .orderBy((r) => r.composer.asc())
      .select((r) => r.trackId);
    const ids: number[] = [];
    let page = await db.run(query.page({ size: 17, total: true }));
    const { total } = page;
    for (ids.push(...page.rows); page.next; ids.push(...page.rows)) {
      page = await db.run(query.page({ size: 17, after: page.next }));
    }
    await expectRows(
      ids,
      "SELECT track_id FROM track WHERE genre_id = 2 ORDER BY composer NULLS LAST, 1",
      ([id]) => id,
    );
    expect(total).toBe(ids.length);

    const iterated = [];
    for await (const id of db.iterate(query, { size: 50 })) iterated.push(id);
    expect(iterated).toEqual(ids);
  });

  test("first, one, count and exists", async () => {
    const ofArtist = (id: number) => from(t.album).where((a) => a.artistId.eq(id));
    const [[albums] = []] = await plain("SELECT CAST(count(*) AS integer) AS n FROM album WHERE artist_id = 90");
    const batch = [ofArtist(90).count(), ofArtist(90).exists(), ofArtist(0).exists(), ofArtist(0).first()];
    expect(await db.batch(batch)).toEqual([albums, true, false, null]);
    await expectRows(
      [
        await db.run(
          ofArtist(3)
            .select((a) => [a.title])
            .one(),
        ),
      ],
      "SELECT title FROM album WHERE artist_id = 3",
    );
    expect(await failure(db.run(ofArtist(0).one()))).toBe("not_found");
    expect(await failure(db.run(ofArtist(90).one()))).toBe("too_many_rows");
  });

  test("nests each artist's first albums, with their track counts", async () => {
    const query = from(t.artist)
      .where((r) => and(r.artistId.lte(60), r.albums().exists()))
      .orderBy((r) => r.artistId.asc())
      .select((r) => ({
        id: r.artistId,
        albums: r
          .albums()
          .orderBy((a) => a.albumId.desc())
          .limit(2)
          .select((a) => [a.title, a.tracks().count()]),
      }));
    const flat = await plain(
      `SELECT artist_id, title, (SELECT CAST(count(*) AS integer) FROM track WHERE track.album_id = album.album_id) AS n
       FROM album WHERE artist_id <= 60 ORDER BY artist_id, album_id DESC`,
    );
    const expected = [...Map.groupBy(flat, ([id]) => id)].map(([id, rows]) => ({
      id,
      albums: rows.slice(0, 2).map((row) => row.slice(1)),
    }));
    expect(expected).not.toHaveLength(0);
    expect(await db.run(query)).toEqual(expected);
  });

  test("reports sales by country", async () => {
    const query = from(t.invoice)
      .groupBy((i) => [i.billingCountry])
      .having((i) => sum(i.total).gt("100"))
      .orderBy((i) => i.billingCountry.asc())
      .select((i) => [
        i.billingCountry,
        sum(i.total),
        when(count().gt(30), "large").otherwise("small"),
        fn.rank().over({ orderBy: [count().desc()] }),
      ]);
    await expectRows(
      await target.client(staff).run(query),
      `SELECT billing_country, ${cents("sum(total)")} AS s, CASE WHEN count(*) > 30 THEN 'large' ELSE 'small' END AS size,
         CAST(rank() OVER (ORDER BY count(*) DESC) AS integer) AS r
       FROM invoice GROUP BY 1 HAVING sum(total) > 100 ORDER BY 1`,
      ([country, total, ...rest]) => [country, money(total), ...rest],
    );
  });

  test("follows the chain of managers", async () => {
    const link = (e: Untyped) => ({ id: e.employeeId, boss: e.reportsTo });
    const chain = recursive(
      from(t.employee)
        .where((e) => e.employeeId.eq(8))
        .select(link),
      (previous) =>
        from(previous)
          .innerJoin(t.employee, (p, e) => e.employeeId.eq(p.boss))
          .select((_, e) => link(e)),
      { maxDepth: 10 },
    );
    await expectRows(
      await target.client(staff).run(
        from(chain)
          .orderBy((c) => c.id.asc())
          .select((c) => [c.id, c.boss]),
      ),
      `WITH RECURSIVE c (id, boss) AS (SELECT employee_id, reports_to FROM employee WHERE employee_id = 8
         UNION ALL SELECT employee_id, reports_to FROM employee JOIN c ON employee_id = boss) SELECT * FROM c ORDER BY 1`,
    );
  });

  test.for([2, 4])("customer %i sees their own invoices and no others, however they ask", async (id) => {
    const own = target.client(customer(id));
    const invoices = from(t.invoice).orderBy((i) => i.invoiceId.asc());
    await expectRows(
      await own.run(invoices.select((i) => [i.invoiceId, i.invoiceDate, i.total])),
      `SELECT invoice_id, CAST(invoice_date AS text) AS d, ${cents("total")} AS t FROM invoice WHERE customer_id = ${id} ORDER BY 1`,
      ([invoiceId, date, total]) => [invoiceId, date.replace(" ", "T"), money(total)],
    );
    expect(await own.run(invoices.where((i) => i.customerId.ne(id)))).toEqual([]);

    const bought = `SELECT DISTINCT track_id FROM invoice_line JOIN invoice USING (invoice_id) WHERE customer_id = ${id} ORDER BY 1`;
    const tracks = from(t.track).orderBy((r) => r.trackId.asc());
    await expectRows(await own.run(tracks.where((r) => r.invoiceLines().exists()).select((r) => [r.trackId])), bought);
    const joined = from(t.customer).innerJoin(t.invoice, (c, i) => i.customerId.eq(c.customerId));
    expect(await own.run(joined.select((c) => c.customerId).distinct())).toEqual([id]);
  });

  test("a signed-out caller sees no invoice, and nobody sees another's email or any phone number", async () => {
    expect(await db.batch([from(t.invoice).count(), from(t.invoiceLine).count()])).toEqual([0, 0]);
    const rows = await target.client(customer(2)).run(from(t.customer).orderBy((c) => c.customerId.asc()));
    expect(rows[0]).not.toHaveProperty("phone");
    await expectRows(
      rows.map((c: Untyped) => [c.customerId, c.email]),
      "SELECT customer_id, CASE WHEN customer_id = 2 THEN email END AS e FROM customer ORDER BY 1",
    );
    expect(t.mediaType).toBeUndefined();
  });

  test("staff insert, update and delete, and a customer may not", async () => {
    const editor = target.client(staff);
    const name = `Mira's "Sí"; --`;
    const add = insert(t.artist)
      .values({ name })
      .returning((r) => r.artistId)
      .one();
    expect(await failure(target.client(customer(2)).run(add))).toBe("forbidden");
    const id = await editor.run(add);
    const added = () => plain("SELECT artist_id, name FROM artist WHERE artist_id > 275");
    expect(await added()).toEqual([[id, name]]);

    const rename = update(t.artist)
      .set({ name: null })
      .where((r) => r.artistId.eq(id));
    expect(await target.client(customer(2)).run(rename)).toEqual({ count: 0 });
    expect(await editor.run(rename)).toEqual({ count: 1 });
    expect(await added()).toEqual([[id, null]]);

    expect(await editor.run(remove(t.artist).where((r) => r.artistId.eq(id)))).toEqual({ count: 1 });
    expect(await added()).toEqual([]);
  });

  test("inserts many rows, skips those that exist, and deletes through a relation", async () => {
    const editor = target.client(staff);
    const rows = Array.from({ length: 600 }, (_, i) => ({ playlistId: 2, trackId: i + 1 }));
    expect(await editor.run(insert(t.playlistTrack).values(rows.slice(0, 500)))).toEqual({ count: 500 });
    expect(await failure(editor.run(insert(t.playlistTrack).values(rows)))).toBe("unique_violation");
    const upsert = insert(t.playlistTrack)
      .values(rows)
      .onConflict((p) => [p.playlistId, p.trackId])
      .doNothing();
    expect(await editor.run(upsert)).toEqual({ count: 100 });

    await editor.run(
      remove(t.playlistTrack).where((p) =>
        and(
          p.playlistId.eq(2),
          p
            .track()
            .where((r) => r.genreId.eq(1))
            .exists(),
        ),
      ),
    );
    await expectRows(
      await plain("SELECT track_id FROM playlist_track WHERE playlist_id = 2 ORDER BY 1"),
      "SELECT track_id FROM track WHERE track_id <= 600 AND genre_id <> 1 ORDER BY 1",
    );
    expect(await failure(editor.run(remove(t.genre).where((g) => g.genreId.eq(1))))).toBe("foreign_key_violation");
  });

  test("a customer updates only their own row", async () => {
    const before = await plain("SELECT customer_id, city FROM customer ORDER BY 1");
    expect(await target.client(customer(7)).run(update(t.customer).set({ city: "Graz" }).all())).toEqual({ count: 1 });
    await expectRows(
      before.map(([id, city]) => [id, id === 7 ? "Graz" : city]),
      "SELECT customer_id, city FROM customer ORDER BY 1",
    );
  });

  test("a customer buys tracks in one transaction, and cannot add to another's invoice", async () => {
    const buyer = target.client(customer(9));
    const line = (invoiceId: unknown, trackId: number) => ({ invoiceId, trackId, unitPrice: "0.99", quantity: 1 });
    const buy = (otherInvoice?: number) =>
      buyer.transaction((tx: Untyped) => {
        const header = { invoiceDate: "2026-03-04T05:06:07", total: "1.98" };
        const created = tx.add(
          insert(t.invoice)
            .values(header)
            .returning((i) => ({ id: i.invoiceId }))
            .one(),
        );
        tx.add(insert(t.invoiceLine).values([line(created.id, 5), line(otherInvoice ?? created.id, 6)]));
        return created;
      });
    const added = () =>
      plain(`SELECT invoice_id, customer_id, CAST(invoice_date AS text) AS d, track_id
             FROM invoice LEFT JOIN invoice_line USING (invoice_id) WHERE invoice_id > 412 ORDER BY track_id`);

    expect(await failure(buy(1))).toBe("forbidden");
    expect(await added()).toEqual([]);
    const { id } = await buy();
    expect(await added()).toEqual([5, 6].map((trackId) => [id, 9, "2026-03-04 05:06:07", trackId]));
  });
}
