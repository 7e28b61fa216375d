import {
  and,
  avg,
  count,
  countDistinct,
  type Expr,
  fn,
  from,
  type Json,
  max,
  min,
  not,
  or,
  type Row,
  sum,
  when,
} from "querygate";
import { type Tables, tables } from "../sdk/generated/client.ts";
import { type } from "./exact.ts";

declare const m: Row<Tables["member"]>;
declare const maybe: string | null;
declare const amount: number;
const value = <T>(expression: { readonly "~value": T }) => type(expression["~value"]);

// Comparisons
value(m.id.eq(1)).is<boolean>();
value(m.id.eq(m.managerId)).is<boolean | null>();
value(m.email.eq("a")).is<boolean | null>();
value(m.email.isDistinctFrom(maybe)).is<boolean>();
value(m.id.between(1, m.score)).is<boolean | null>();
value(m.role.in(["admin"])).is<boolean>();
value(m.id.notIn(from(tables.member).select((x) => x.managerId))).is<boolean | null>();
value(and(m.active, m.id.gt(1))).is<boolean>();
value(or(m.active, not(m.email.like("a%")))).is<boolean | null>();
m.salary.gt("1.50").and(m.salary.lt(2), m.salary.gte(m.id), m.visits.eq(1), m.visits.eq(1n));
m.joinedAt.gt(new Date()).or(m.joinedAt.gt("2024-01-01T00:00:00Z"), m.joinedAt.gt(m.birthday));
m.avatar.eq(new Uint8Array());
// @ts-expect-error
m.email.eq(null);
// @ts-expect-error
m.email.ne(maybe);
// @ts-expect-error
m.email.eq(undefined);
// @ts-expect-error
m.id.eq("1");
// @ts-expect-error: both are strings to JavaScript, but not to the database
m.name.eq(m.salary);
// @ts-expect-error
m.role.eq("owner");
// @ts-expect-error
m.id.in([1, null]);
// @ts-expect-error
m.id.like("1%");
// @ts-expect-error
m.name.add(1);
// @ts-expect-error
and(m.id);
// @ts-expect-error: JSON has no order
from(tables.member).orderBy((x) => x.settings);

// An app's own function can take an expression of either nullability.
const isLong = (text: Expr<string | null, "text">) => fn.length(text).gt(10);
isLong(m.name);
isLong(m.email);

// Arithmetic
value(m.id.add(1)).is<number>();
value(m.id.add(amount)).is<number>();
value(m.id.sub(m.managerId)).is<number | null>();
value(m.id.mul(m.salary)).is<string>();
value(m.id.add(m.visits)).is<bigint>();
value(m.visits.add(1)).is<bigint>();
value(m.visits.mul(1.5)).is<string>();
value(m.visits.mul(m.score)).is<number | null>();
value(m.salary.mul(1.1)).is<string>();
value(m.salary.add("0.10")).is<string>();
value(m.salary.mul(m.score)).is<number | null>();
value(m.id.mul(0.5).add(m.salary)).is<number>();
value(m.id.div(2)).is<number | null>();
value(m.visits.mod(2)).is<bigint | null>();
value(fn.value(100).sub(m.id)).is<number>();
value(fn.round(m.salary, 1)).is<string>();
value(fn.abs(m.score)).is<number | null>();
value(fn.sqrt(m.id)).is<number | null>();
// @ts-expect-error
m.salary.mod(2);

// Aggregates and windows
value(count()).is<number>();
value(countDistinct(m.email).filter(m.active)).is<number>();
value(sum(m.id)).is<number | null>();
value(sum(m.salary).distinct()).is<string | null>();
value(sum(m.visits).over({ partitionBy: m.teamId, frame: { unit: "rows", start: null, end: 0 } })).is<bigint | null>();
value(avg(m.id)).is<number | null>();
value(avg(m.visits)).is<string | null>();
value(min(m.joinedAt)).is<string | null>();
value(max(m.role)).is<"admin" | "guest" | null>();
value(fn.every(m.active)).is<boolean | null>();
value(fn.stringAgg(m.name, ", ").distinct().orderBy(m.name.desc())).is<string | null>();
value(fn.rank().over({ orderBy: [sum(m.salary).desc()] })).is<number>();
value(fn.lag(m.name).over()).is<string | null>();
// @ts-expect-error
sum(m.name);
// @ts-expect-error
max(m.active);
// @ts-expect-error: it needs a window
from(tables.member).select(() => fn.rank());

// Choices
value(fn.coalesce(m.email, "none")).is<string>();
value(fn.coalesce(m.email, m.name)).is<string>();
value(fn.coalesce(m.email, m.email, null)).is<string | null>();
value(fn.coalesce(sum(m.salary), 0)).is<string>();
value(fn.coalesce(m.managerId, m.salary)).is<string>();
value(fn.coalesce(m.birthday, new Date())).is<string>();
value(fn.greatest(m.score, 0)).is<number>();
value(fn.nullIf(m.name, "")).is<string | null>();
value(when(m.active, "on").otherwise("off")).is<"on" | "off">();
value(when(m.active, "on").when(m.id.gt(1), "old")).is<"on" | "old" | null>();
value(when(m.active, 1).otherwise(m.salary)).is<string>();
value(when(m.active, m.visits).otherwise(0)).is<bigint>();
value(when(m.active, null).otherwise(m.name)).is<string | null>();
value(sum(when(m.active, 1).otherwise(0))).is<number | null>();
m.role.eq(when(m.active, "admin").otherwise("guest"));
// @ts-expect-error
fn.coalesce(m.email, 0);
// @ts-expect-error
when(m.active, "on").otherwise(0);
// @ts-expect-error
when(m.active, "on").otherwise(m.id);
// @ts-expect-error
when(m.active, m.name).otherwise(m.id);

// Text, dates and casts
value(fn.upper(m.name)).is<string>();
value(fn.concat(m.name, " ", m.email)).is<string | null>();
value(fn.substring(m.name, 1, 2)).is<string>();
value(fn.position(m.email, "@")).is<number | null>();
value(fn.year(m.joinedAt)).is<number>();
value(fn.dateTrunc(m.birthday, "month")).is<string | null>();
value(fn.dateAdd(fn.now(), m.managerId, "day")).is<string | null>();
value(fn.cast(m.id, "bigint")).is<bigint>();
value(fn.cast(null, "integer")).is<number | null>();
// @ts-expect-error
fn.year(m.name);
// @ts-expect-error: a date has no hours
fn.dateTrunc(m.birthday, "hour");

// JSON, arrays and hstores
value(fn.jsonGet(m.settings, "a", 0)).is<Json | null>();
value(fn.jsonNumber(m.settings, "a")).is<number | null>();
value(m.settings.contains({ theme: "dark" })).is<boolean | null>();
value(m.tags.overlaps(["a"])).is<boolean>();
value(m.labels.get("a")).is<string | null>();
m.tags.has("a").and(m.tags.has(m.name), m.name.in(m.tags), m.labels.contains({ a: "b" }));
declare const sqliteJson: Expr<Json, "json">;
fn.jsonText(sqliteJson, "a");
// @ts-expect-error: only Postgres can
sqliteJson.contains({ theme: "dark" });
// @ts-expect-error
m.tags.has(1);
