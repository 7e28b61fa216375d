/** The property that a write changes what a model of the policy says, and nothing else, whatever is hidden. */
import type { Expression, InsertStep, Selection, Step } from "../../schema/request.ts";
import { ask, canonical } from "./answers.ts";
import type { Check } from "./cases.ts";
import { Evaluator } from "./evaluator.ts";
import type { Random } from "./random.ts";
import { call } from "./random-expressions.ts";
import { RandomQueries } from "./random-queries.ts";
import { mayHold, mayRead, randomTwins, visiblePart, writable } from "./secrets.ts";
import type { Targets } from "./twin-databases.ts";
import { load, type Row, randomRow, tables, type World } from "./world.ts";

type Write = Exclude<Step, { op: "select" | "run" }>;

/** Either an error code, or the rows written, each as it is afterwards (or was, for a delete). */
type Outcome = string | Row[];

const keyOf = (table: string, row: Row) => `${tables[table].key.map((name) => row[name])}`;

function randomWrite(random: Random, queries: RandomQueries): Write {
  const table = random.pick(Object.keys(tables));
  const { key, columns } = tables[table];
  const { as, terms } = queries.table(table);
  const scope = { terms, outer: [] };
  const shown = (): Selection => ({ op: "tuple", items: random.list(1, 3, () => random.pick(terms).expression) });
  const common = { table, as, returning: random.maybe(0.4, shown) };
  const where = () => call("or", ...random.list(1, 2, () => queries.predicate(scope, random.int(0, 2))));
  const set = (): [string, Expression][] => {
    // SQLite lets a subquery in SET see rows that the same statement has changed, so these read only their own row.
    // A tag's rule would let the caller take it over, and so rightly unmask it.
    const assigned = (name: string) =>
      name === "owner"
        ? queries.value(random.int(table === "tag" ? 2 : 1, 3))
        : queries.operand(columns[name], scope, 0);
    return [...new Set(random.list(1, 2, () => random.pick<string>(writable[table])))].map((name) => [
      name,
      assigned(name),
    ]);
  };
  const insert = (): InsertStep => {
    const names = [...key, ...writable[table]];
    const positions = new Set(random.list(1, 2, () => random.int(1, 12)));
    const rows = [...positions].map((position) => ({
      ...randomRow(random, table, position),
      ...(random.chance(0.7) && { owner: 1 }),
    }));
    return {
      op: "insert",
      ...common,
      rows: { columns: names, values: queries.value(rows.map((row) => names.map((name) => row[name]))) },
    };
  };
  return random.oneOf<Write>(
    () => ({ op: "update", ...common, set: set(), where: where() }),
    () => ({ op: "update", ...common, set: set(), ...(random.chance(0.7) ? { where: where() } : { all: true }) }),
    () => ({ op: "delete", ...common, ...(random.chance(0.9) ? { where: where() } : { all: true }) }),
    () => ({ ...insert(), onConflict: { columns: key } }),
    // Of a duplicate key and an unreadable row in `returning`, either may be reported, so no case has both.
    () => ({ ...insert(), returning: undefined }),
    () => ({
      ...insert(),
      onConflict: { columns: key, update: { as: 999, set: set(), where: random.maybe(0.4, where) } },
    }),
  );
}

/** What the documented rules say that `step` does to `world`. Expressions see only its visible part. */
function model(step: Write, world: World, queries: RandomQueries): Outcome {
  const { table } = step;
  const visible = visiblePart(world);
  const evaluator = new Evaluator(visible, queries);
  const seen = (row: Row) => ({ sources: { [step.as]: visiblePart({ [table]: [row] })[table][0] } });
  const mayTouch = (row: Row) => mayRead(table, row) && mayHold(table, row);
  const assign = (row: Row, set: [string, Expression][]) => ({
    ...row,
    ...Object.fromEntries(set.map(([name, value]) => [name, evaluator.value(value, seen(row))])),
  });

  let written: Row[] = [];
  if (step.op === "insert") {
    const blank = Object.fromEntries(Object.keys(tables[table].columns).map((name) => [name, null]));
    const incoming = queries.values[step.rows.values.index].map((cells) => ({
      ...blank,
      ...Object.fromEntries(step.rows.columns.map((name, i) => [name, cells[i]])),
    }));
    if (!incoming.every((row) => mayHold(table, row))) return "forbidden";
    for (const row of incoming) {
      const existing = world[table].find((other) => keyOf(table, other) === keyOf(table, row));
      const update = step.onConflict?.update;
      if (!existing) written.push(row);
      else if (!step.onConflict) return "unique_violation";
      else if (update && !mayTouch(existing)) return "forbidden";
      else if (update && evaluator.holds(update.where, seen(existing))) written.push(assign(existing, update.set));
    }
  } else {
    written = world[table].filter((row) => mayTouch(row) && evaluator.holds(step.where, seen(row)));
    if (step.op === "update") written = written.map((row) => assign(row, step.set));
  }
  const allowed = (row: Row) => mayHold(table, row) && (!step.returning || mayRead(table, row));
  return written.every(allowed) ? written : "forbidden";
}

function expectedAnswer(step: Write, outcome: Outcome, queries: RandomQueries) {
  if (typeof outcome === "string") return { error: { code: outcome } };
  if (!step.returning) return { value: { count: outcome.length } };
  const evaluator = new Evaluator(visiblePart({ [step.table]: outcome }), queries);
  return { value: evaluator.rows({ from: { op: "table", name: step.table }, as: step.as, select: step.returning }) };
}

function rowsAfter({ op, table }: Write, world: World, outcome: Outcome): Row[] {
  if (typeof outcome === "string") return world[table];
  const written = new Set(outcome.map((row) => keyOf(table, row)));
  return [...world[table].filter((row) => !written.has(keyOf(table, row))), ...(op === "delete" ? [] : outcome)];
}

/** A table's rows as sorted text, whether they come from the model or, with every cell cast to text, from plain SQL. */
function fingerprint(table: string, rows: Row[]): string {
  const spell = (row: Row) =>
    Object.entries(tables[table].columns).map(([name, kind]) => {
      if (row[name] === null) return null;
      const text = `${row[name]}`;
      if (kind === "boolean") return text === "true" || text === "1";
      if (kind === "decimal" || kind === "float") return Number(text);
      return kind === "timestamp" ? text.replace(" ", "T") : text;
    });
  return `${rows.map((row) => JSON.stringify(spell(row))).sort()}`;
}

export async function prepareHiddenWrites(random: Random, { twins }: Targets): Promise<Check> {
  const worlds = randomTwins(random);
  await Promise.all(twins.map(({ database }, i) => load(database, worlds[i])));

  return async (random) => {
    const queries = new RandomQueries(random, "latent");
    const step = randomWrite(random, queries);
    const { table } = step;
    const request = queries.request(step);
    const spell = (answer) => canonical(answer, { step: {}, ordered: !step.returning });
    const cells = Object.keys(tables[table].columns).map((name) => `CAST(${name} AS text) AS ${name}`);

    const results = await Promise.all(
      twins.map(async ({ database, post }, i) => {
        const outcome = model(step, worlds[i], queries);
        const answer = await ask(post, request);
        const stored = fingerprint(table, await database.sql(`SELECT ${cells} FROM ${table}`));
        if (stored !== fingerprint(table, worlds[i][table])) await load(database, { [table]: worlds[i][table] });
        return {
          found: { answer: spell(answer), stored },
          expected: {
            answer: spell(expectedAnswer(step, outcome, queries)),
            stored: fingerprint(table, rowsAfter(step, worlds[i], outcome)),
          },
          error: answer.error,
        };
      }),
    );
    const differ = (a: unknown, b: unknown) => JSON.stringify(a) !== JSON.stringify(b);
    const wrong = results.find(({ found, expected }) => differ(found, expected));
    if (wrong) return { request, twin: results.indexOf(wrong), ...wrong };
    const [first, second] = results.map(({ found, error }) => [found.answer, error]);
    return differ(first, second) ? { request, first, second } : undefined;
  };
}
