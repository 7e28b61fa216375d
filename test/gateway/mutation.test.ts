import * as fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { errorStatus } from "../../schema/errors.ts";
import { ann, openNotebook, sign, type Untyped } from "./notebook.ts";
import { addStar, addTag, call, column, idIs, insert, request, select, table, update, value } from "./wire.ts";

const numRuns = Number(process.env.MUTATION_RUNS ?? 600);
const seed = Number(process.env.MUTATION_SEED ?? 20_240_229);

const notesOfTag = { from: table("note"), as: 1, where: call("eq", column("tagId", 1), column("id")) };
const titles = { ...notesOfTag, select: column("title", 1) };
const fields = (entries: object) => ({ op: "object", fields: Object.entries(entries) });
const tagJoin = { kind: "left", from: table("tag"), as: 1, on: call("eq", column("id", 1), column("tagId")) };
const onConflict = { columns: ["id"], update: { as: 1, set: [["title", column("title", 1)]] } };
const earlierId = { expressions: [{ op: "result", step: 0, column: 0 }] };

const valid = [
  request(select("note", "title", { where: idIs(0), take: "first" }), [1]),
  request(
    select("note", "id", {
      joins: [tagJoin],
      select: fields({ name: column("name", 1) }),
      limit: value(0),
      offset: value(1),
    }),
    [5, 0],
  ),
  request(
    select("tag", "id", {
      select: fields({ all: { op: "rows", query: titles }, count: { op: "count", query: notesOfTag } }),
    }),
  ),
  request(
    select("note", "id", {
      where: { op: "in", value: column("id"), list: value(0) },
      take: { size: value(1), after: value(2), total: true },
    }),
    [[1, 2, 3], 1, null],
  ),
  request(
    select("note", "id", {
      groupBy: [column("id")],
      having: call("gt", call("count"), value(0)),
      select: call("sum", column("stars")),
    }),
    [0],
  ),
  request(
    select("tag", "id", {
      where: call("like", column("name"), value(0)),
      select: { op: "cast", value: call("div", column("id"), value(1)), to: "text" },
    }),
    ["%o%", 2],
  ),
  request(
    select("note", "id", {
      select: { ...call("rank"), over: { orderBy: [{ by: column("title"), descending: true }] } },
    }),
  ),
  request({
    op: "select",
    from: { op: "union", queries: [0, 1].map((as) => ({ from: table("tag"), as, select: column("name", as) })) },
    as: 2,
    take: "count",
  }),
  addTag(3, "new"),
  addStar(1, { isolation: "serializable" }),
  request(
    update("note", { title: value(0) }, idIs(1), { returning: column("id"), expect: { min: value(2), max: value(2) } }),
    ["new", 2, 1],
  ),
  request(insert("note", ["id", "title"], 0, { onConflict }), [[[2, "upserted"]]]),
  request({ op: "update", table: "note", as: 0, rows: { columns: ["id", "stars"], values: value(0) } }, [
    [
      [1, 3],
      [3, 3],
    ],
  ]),
  request({ op: "delete", table: "note", as: 0, where: idIs(0) }, [2]),
  request(
    [
      insert("tag", ["id", "name"], 0, { returning: column("id"), take: "one" }),
      insert("note", [], 1, { rows: { columns: ["id", "title", "tagId"], values: value(1), ...earlierId } }),
    ],
    [[[4, "parent"]], [[5, "child", { $expression: 0 }]]],
  ),
];

type Place = readonly [holder: Untyped, key: string];

function placesIn(json: Untyped): Place[] {
  if (typeof json !== "object" || json === null) return [];
  return Object.keys(json).flatMap((key) => [[json, key] as const, ...placesIn(json[key])]);
}

const oddities = [
  ...[null, true, false, 0, 1, 2, 3, -1, 0.5, 2 ** 31, 2 ** 53, 1e308, [], {}, [[]], [null]],
  ...["", "\0", "\ud800", "\\", "'; DROP TABLE note; --", "__proto__", "constructor", "x".repeat(300)],
  ...["vault", "combination", "internalCode", "owner", "_querygate_idempotency", "claim", "previous", "one", "run"],
  ...[
    { $bigint: "9".repeat(19) },
    { $float: "NaN" },
    { $bytes: "!" },
    { $json: null },
    { $absent: true },
    { $expression: 7 },
  ],
  ...[
    { op: "claim", name: "userId" },
    { op: "present", source: 0 },
    { op: "result", step: 0, column: 0 },
    column("owner"),
  ],
];
const parts = placesIn(valid).map(([holder, key]) => ({ key, json: holder[key] }));

/** Most edits keep the format, by swapping in a part that stood under the same key, so that they get past the parser. */
function mutate(body: unknown, [kind, where, choice]: readonly [number, number, number]): void {
  const places = placesIn(body);
  const [holder, key] = places[where % places.length] as Place;
  const pick = <T>(options: readonly T[]) => structuredClone(options[choice % options.length] as T);
  const isLike = (json: Untyped) =>
    typeof json === typeof holder[key] && Array.isArray(json) === Array.isArray(holder[key]);
  const alike = parts.filter((part) => part.key === key && isLike(part.json));
  if (kind < 4 && alike.length > 0) holder[key] = pick(alike).json;
  else if (kind < 7) holder[key] = pick(oddities);
  else if (kind === 7) Array.isArray(holder) ? holder.splice(Number(key), 1) : delete holder[key];
  else if (Array.isArray(holder)) holder.push(structuredClone(holder[Number(key)]));
  else holder[pick(parts).key] = pick(parts).json;
}

const position = fc.noBias(fc.nat(1_000_000));
const edits = fc.array(fc.tuple(fc.noBias(fc.nat(8)), position, position), { minLength: 1, maxLength: 2 });
/** One request in ten also loses a character of its text. */
const damage = fc.oneof({ arbitrary: fc.constant(undefined), weight: 9 }, { arbitrary: position, weight: 1 });

test.for(["libsql", "postgres"] as const)(
  "a mutated request never gives a 500, a hang or a wrong write on %s",
  async (engine) => {
    const notebook = await openNotebook(engine);
    onTestFinished(() => notebook.database.close());
    const { post, events } = notebook.serve();
    const token = await sign(ann);
    const everything = () =>
      Promise.all(["tag", "note", "vault"].map((name) => notebook.database.sql(`SELECT * FROM ${name} ORDER BY id`)));
    const untouchable = ([, notes, vault]: Untyped[]) => [
      notes.filter((note: Untyped) => note.owner !== ann.userId),
      vault,
    ];
    const original = await everything();
    for (const body of valid) {
      expect((await post(body, token)).error).toBeUndefined();
      await notebook.reset();
    }

    const seen = { answered: 0, written: 0, codes: new Set<string>() };
    const property = fc.property(
      fc.noBias(fc.constantFrom(...valid)),
      edits,
      damage,
      async (template, changes, cut) => {
        const body = JSON.parse(JSON.stringify(template));
        for (const change of changes) mutate(body, change);
        const whole = JSON.stringify(body);
        const sent =
          cut === undefined ? whole : whole.slice(0, cut % whole.length) + whole.slice((cut % whole.length) + 1);
        const { status, error, text } = await post(sent, token);
        const event = events.pop();
        const now = event?.attempts ? await everything() : original;
        const wrote = JSON.stringify(now) !== JSON.stringify(original);
        if (wrote) await notebook.reset();

        const story = `${sent}\n${text}\n${event?.cause instanceof Error ? event.cause.stack : ""}\n`;
        expect(status, story).toBeLessThan(500);
        expect(status, story).toBe(error ? errorStatus[error.code as keyof typeof errorStatus] : 200);
        expect(text, story).not.toMatch(/classified|bob only/);
        expect(untouchable(now), story).toEqual(untouchable(original));
        const mayWrite =
          /"op":"(insert|update|delete)"/.test(sent) && (!error || error.code === "applied_without_result");
        expect(wrote && !mayWrite, story).toBe(false);
        if (error) seen.codes.add(error.code);
        seen.answered += Number(!error);
        seen.written += Number(wrote);
      },
    );
    await fc.assert(property, { seed, numRuns, endOnFailure: true, plugins: [fc.timeout(30_000)] });

    // Mutations that all stopped at the parser would prove nothing about the stages after it.
    expect(seen.answered).toBeGreaterThan(numRuns / 20);
    expect(seen.written).toBeGreaterThan(numRuns / 100);
    expect([...seen.codes]).toEqual(expect.arrayContaining(["invalid_request", "unknown_name", "type_mismatch"]));
  },
  120_000 + numRuns * 50,
);
