import { fn, from } from "querygate";
import { expect, test } from "vitest";
import type { QueryEvent } from "../../worker/index.ts";
import { onEachEngine } from "../language/each-engine.ts";

const script = `
  CREATE TABLE visit (id SERIAL, at timestamp NOT NULL);
  CREATE INDEX visit_at ON visit (at);
  WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
  INSERT INTO visit SELECT i, '2020-01-01 00:00:00' FROM n;
  INSERT INTO visit VALUES (4001, '2100-01-01 00:00:00'), (4002, '2100-01-01 00:00:01');
  ANALYZE;`;

const events: QueryEvent[] = [];
const options = { logValues: true, onQuery: (event: QueryEvent) => events.push(event) };

onEachEngine({ script, options }, ({ db, tables: { visit }, sql, postgres }) => {
  const idsWhere = (condition) =>
    db.run(
      from(visit)
        .where(condition)
        .orderBy((v) => v.at)
        .select((v) => v.id),
    );

  test("a timestamp column that is compared with a computed moment keeps its index", async () => {
    expect(await idsWhere((v) => v.at.gt(fn.dateAdd(fn.now(), -1, "day")))).toEqual([4001, 4002]);
    const { sql: text, parameters } = events.at(-1).statements.at(-1);
    const plan = await sql(`EXPLAIN ${postgres ? "" : "QUERY PLAN"} ${text}`, parameters);
    expect(JSON.stringify(plan)).toMatch(postgres ? /Index Cond/ : /SEARCH .*visit_at/);
  });

  test("the computed moment keeps its fraction of a second", async () => {
    const moment = (text: string) => fn.dateAdd(fn.cast(fn.value(text), "timestamptz"), 0, "day");
    expect(await idsWhere((v) => v.at.gte(moment("2100-01-01T00:00:00.5Z")))).toEqual([4002]);
    expect(await idsWhere((v) => v.at.eq(moment("2100-01-01T00:00:00Z")))).toEqual([4001]);
  });
});
