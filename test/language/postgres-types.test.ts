import { fn, from, max, update } from "querygate";
import { expect, test } from "vitest";
import { codeOf, onEachEngine } from "./each-engine.ts";

const script = `
  CREATE EXTENSION hstore; CREATE EXTENSION citext;
  CREATE TYPE mood AS ENUM ('sad', 'ok', 'happy');
  CREATE TABLE post (id SERIAL, tags varchar(9)[], scores integer[], mood mood, props hstore, doc jsonb, plain json,
    email citext, token uuid, span int4range, small real, code char(4));
  INSERT INTO post VALUES
    (1, '{a,b}', '{1,2}', 'happy', 'k=>v,none=>NULL', '{"a": 1, "b": 2}', '{"a": 1}', 'Ann@x.test', '00000000-0000-4000-8000-00000000000a', '[1,5)', 0.1, 'ab'),
    (2, '{b,"c,d"}', '{{1,2},{3,4}}', 'sad', 'k=>w', '{"a": 2}', '{"a": 2}', 'bob@x.test', NULL, NULL, 0.2, NULL),
    (3, '{}', NULL, 'ok', '', NULL, NULL, NULL, NULL, NULL, NULL, NULL);`;

onEachEngine({ script, dialect: "postgres" }, ({ db, tables: { post }, column }) => {
  const posts = from(post).orderBy((p) => p.id);

  test.for([
    ["tags @> '{b}'", (p) => p.tags.contains(["b"])],
    ["tags <@ '{a,b,z}'", (p) => p.tags.containedBy(["a", "b", "z"])],
    [`tags && '{"c,d",z}'`, (p) => p.tags.overlaps(["c,d", "z"])],
    ["'a' = ANY (tags)", (p) => p.tags.has("a")],
    ["scores @> '{4}'", (p) => p.scores.contains([4])],
    ["id = ANY (scores)", (p) => p.id.in(p.scores)],
    ["cardinality(tags) = 0", (p) => fn.length(p.tags).eq(0)],
    ["mood > 'sad'", (p) => p.mood.gt("sad")],
    ["mood IN ('sad', 'ok')", (p) => p.mood.in(["sad", "ok"])],
    ["props -> 'k' = 'w'", (p) => p.props.get("k").eq("w")],
    ["exist(props, 'none')", (p) => p.props.hasKey("none")],
    ["props @> 'k=>v'", (p) => p.props.contains({ k: "v" })],
    [`doc @> '{"a": 1}'`, (p) => p.doc.contains({ a: 1 })],
    ["plain ->> 'a' = '2'", (p) => fn.jsonNumber(p.plain, "a").eq(2)],
    ["email = 'ANN@X.TEST'", (p) => p.email.eq("ANN@X.TEST")],
    ["email IN ('BOB@X.TEST')", (p) => p.email.in(["BOB@X.TEST"])],
    ["token IS NOT NULL", (p) => p.token.eq("00000000-0000-4000-8000-00000000000A")],
    ["span = '[1,5)'", (p) => p.span.eq("[1,5)")],
    ["small = 0.1::real", (p) => p.small.eq(0.1)],
    ["code = 'ab'", (p) => p.code.eq("ab  ")],
  ])("%s", async ([text, condition]) => {
    const expected = await column(`SELECT id FROM post WHERE ${text} ORDER BY id`);
    expect([1, 2]).toContain(expected.length);
    expect(await db.run(posts.where(condition).select((p) => p.id))).toEqual(expected);
  });

  test("an enum sorts and pages in its declared order, and refuses another label", async () => {
    const moods = from(post)
      .orderBy((p) => p.mood)
      .select((p) => p.mood);
    expect(await Array.fromAsync(db.iterate(moods, { size: 1 }))).toEqual(["sad", "ok", "happy"]);
    expect(
      await db.run(
        from(post)
          .select((p) => max(p.mood))
          .one(),
      ),
    ).toBe("happy");
    expect(await codeOf(db.run(update(post).set({ mood: "angry" }).all()))).toBe("invalid_value");
  });

  test("an array keeps its dimensions, and an unknown type is its text", async () => {
    const values = posts.select((p) => [p.scores, p.span, p.props]).limit(2);
    const expected = [
      [[1, 2], "[1,5)", { k: "v", none: null }],
      [
        [
          [1, 2],
          [3, 4],
        ],
        null,
        { k: "w" },
      ],
    ];
    expect(await db.batch([values, posts.select(() => values).first()])).toEqual([expected, expected]);
  });

  test("a value too long for its column is refused, not cut", async () => {
    expect(await codeOf(db.run(update(post).set({ code: "abcde" }).all()))).toBe("invalid_value");
    expect(
      await codeOf(
        db.run(
          update(post)
            .set({ tags: ["much too long"] })
            .all(),
        ),
      ),
    ).toBe("invalid_value");
  });
});
