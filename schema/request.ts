/**
 * The query format. `steps` is the shape of a request and holds no data; `values` is the data, which the shape refers
 * to by index. Getters carry return types because TypeScript cannot infer them through the recursion.
 */
import * as z from "zod/mini";

type List<T extends z.core.SomeType> = z.ZodMiniArray<T>;
type Maybe<T extends z.core.SomeType> = z.ZodMiniOptional<T>;
type Entries<T extends z.core.SomeType> = List<z.ZodMiniTuple<readonly [z.ZodMiniString<string>, T], null>>;

const index = z.int().check(z.minimum(0));
const name = z.string().check(z.maxLength(256));
const flag = z.optional(z.boolean());

/** Pairs rather than a record: they keep their order, and `__proto__` is a key like any other. */
const entries = <T extends z.core.SomeType>(item: T): Entries<T> => z.array(z.tuple([name, item]));

/** A column of the source whose `as` is `source`: by name in a table, by position among a query's leaves. */
const column = z.strictObject({ op: z.literal("column"), source: index, name: z.union([name, index]) });

/** `values[index]`. It takes the type that its place calls for. */
const value = z.strictObject({ op: z.literal("value"), index });

/** A claim of the caller, or without a name whether they are signed in. Only policy rules may hold one. */
const claim = z.strictObject({ op: z.literal("claim"), name: z.optional(name) });

/** A leaf, by position, of the single row that an earlier step gave. */
const result = z.strictObject({ op: z.literal("result"), step: index, column: index });

/** Whether a left join found a row for this source. */
const present = z.strictObject({ op: z.literal("present"), source: index });

const ordering = z.strictObject({
  get by(): typeof expression {
    return expression;
  },
  descending: flag,
  nulls: z.optional(z.enum(["first", "last"])),
});

/** Rows or groups before (negative) or after (positive) the current one; null is unbounded. */
const frameBound = z.nullable(z.int32());

const window = z.strictObject({
  get partitionBy(): Maybe<List<typeof expression>> {
    return z.optional(z.array(expression));
  },
  orderBy: z.optional(z.array(ordering)),
  frame: z.optional(z.strictObject({ unit: z.enum(["rows", "range", "groups"]), start: frameBound, end: frameBound })),
});

/** A built-in operator, function, aggregate or window function. */
const call = z.strictObject({
  op: z.literal("call"),
  name,
  get args(): List<typeof expression> {
    return z.array(expression);
  },
  unit: z.optional(z.enum(["year", "quarter", "month", "week", "day", "hour", "minute", "second"])),
  distinct: flag,
  get filter(): Maybe<typeof expression> {
    return z.optional(expression);
  },
  orderBy: z.optional(z.array(ordering)),
  over: z.optional(window),
});

const branch = z.strictObject({
  get when(): typeof expression {
    return expression;
  },
  get result(): typeof expression {
    return expression;
  },
});

const choice = z.strictObject({
  op: z.literal("case"),
  get branches(): List<typeof branch> {
    return z.array(branch).check(z.minLength(1));
  },
  get otherwise(): Maybe<typeof expression> {
    return z.optional(expression);
  },
});

const cast = z.strictObject({
  op: z.literal("cast"),
  get value(): typeof expression {
    return expression;
  },
  to: z.enum(["text", "integer", "float", "bigint", "decimal", "date", "timestamp", "timestamptz"]),
});

/** `list` is a value or a claim that holds a list, or an array expression. */
const inList = z.strictObject({
  op: z.literal("in"),
  get value(): typeof expression {
    return expression;
  },
  get list(): typeof expression {
    return expression;
  },
});

const inQuery = z.strictObject({
  op: z.literal("inQuery"),
  get value(): typeof expression {
    return expression;
  },
  get query(): typeof query {
    return query;
  },
});

/** `scalar` is the one leaf of the query's first row, or NULL. */
const subquery = z.strictObject({
  op: z.enum(["scalar", "exists", "count"]),
  get query(): typeof query {
    return query;
  },
});

/** A scalar function of the catalog. As a source it is a table-valued one. */
const routine = z.strictObject({
  op: z.literal("function"),
  name,
  get args(): Entries<typeof expression> {
    return entries(expression);
  },
});

const leaves = [column, value, claim, result, present, call, choice, cast, inList, inQuery, subquery, routine] as const;

const expression = z.discriminatedUnion("op", leaves);

/** With `when`, the object is null unless that is true. Leaves are counted depth first, `when` before the fields. */
const object = z.strictObject({
  op: z.literal("object"),
  get fields(): Entries<typeof selection> {
    return entries(selection);
  },
  when: z.optional(expression),
});

const tuple = z.strictObject({
  op: z.literal("tuple"),
  get items(): List<typeof selection> {
    return z.array(selection);
  },
});

/** A nested list of rows, or the first of them or null. It is one leaf, and no expression can refer to it. */
const nested = z.strictObject({
  op: z.enum(["rows", "first"]),
  get query(): typeof query {
    return query;
  },
});

const selection = z.discriminatedUnion("op", [...leaves, object, tuple, nested]);

const tableSource = z.strictObject({ op: z.literal("table"), name });

/** A `.sql` file of the catalog. */
const namedSource = z.strictObject({ op: z.literal("named"), name, args: entries(expression) });

const querySource = z.strictObject({
  op: z.literal("query"),
  get query(): typeof query {
    return query;
  },
});

/** The queries are combined from left to right, leaf by leaf. */
const setSource = z.strictObject({
  op: z.enum(["union", "unionAll", "intersect", "except"]),
  get queries(): List<typeof query> {
    return z.array(query).check(z.minLength(2));
  },
});

/** `step` runs at most `maxDepth` times, and has exactly one `previous` among its own sources. */
const recursiveSource = z.strictObject({
  op: z.literal("recursive"),
  get base(): typeof query {
    return query;
  },
  get step(): typeof query {
    return query;
  },
  maxDepth: value,
});

const previousSource = z.strictObject({ op: z.literal("previous") });

const source = z.discriminatedUnion("op", [
  tableSource,
  routine,
  namedSource,
  querySource,
  setSource,
  recursiveSource,
  previousSource,
]);

const join = z.strictObject({ kind: z.enum(["inner", "left"]), from: source, as: index, on: expression });

/** `as` numbers a source, for its columns to name. An inner query's number hides an outer one's. */
const query = z.strictObject({
  from: source,
  as: index,
  joins: z.optional(z.array(join)),
  where: z.optional(expression),
  groupBy: z.optional(z.array(expression)),
  having: z.optional(expression),
  /** May be left out where only the number of rows matters. */
  select: z.optional(selection),
  distinct: flag,
  orderBy: z.optional(z.array(ordering)),
  limit: z.optional(value),
  offset: z.optional(value),
});

/** `after` holds a cursor or null. */
const page = z.strictObject({ size: value, after: value, total: flag });

const selectStep = z.extend(query, {
  op: z.literal("select"),
  take: z.optional(z.union([z.enum(["first", "one", "count", "exists"]), page])),
});

/**
 * `values` holds a list of rows, each a list with one cell per column. A cell is a value, `{ "$absent": true }`, or
 * `{ "$expression": n }` for `expressions[n]`.
 */
const rows = z.strictObject({ columns: z.array(name), values: value, expressions: z.optional(z.array(expression)) });

const write = {
  table: name,
  as: index,
  returning: z.optional(selection),
  take: z.optional(z.enum(["first", "one"])),
  /** Bounds on the number of rows written, both inclusive. */
  expect: z.optional(z.strictObject({ min: z.optional(value), max: z.optional(value) })),
};

/** Without `update` a conflicting row is skipped. In `update`, `as` numbers the incoming row. */
const onConflict = z.strictObject({
  columns: z.optional(z.array(name)),
  update: z.optional(z.strictObject({ as: index, set: entries(expression), where: z.optional(expression) })),
});

/** Takes `rows`, or a `query` that selects an object whose keys are columns. */
const insertStep = z.strictObject({
  op: z.literal("insert"),
  ...write,
  rows: z.optional(rows),
  query: z.optional(query),
  onConflict: z.optional(onConflict),
});

/** Needs `where`, `all` or `rows`. Each of `rows` updates the row with the same `key`, by default the primary key. */
const updateStep = z.strictObject({
  op: z.literal("update"),
  ...write,
  set: z.optional(entries(expression)),
  rows: z.optional(rows),
  key: z.optional(z.array(name)),
  where: z.optional(expression),
  all: flag,
});

/** Needs `where` or `all`. */
const deleteStep = z.strictObject({ op: z.literal("delete"), ...write, where: z.optional(expression), all: flag });

/**
 * Runs a function, a procedure or a `.sql` file; the only way to run one that writes. It gives a scalar function's
 * value, a row (or null) for `single` and procedures, `{ count }` for a file without columns, and otherwise rows.
 */
const runStep = z.strictObject({ op: z.literal("run"), target: z.discriminatedUnion("op", [routine, namedSource]) });

const step = z.discriminatedUnion("op", [selectStep, insertStep, updateStep, deleteStep, runStep]);

export const requestSchema = z.strictObject({
  version: z.literal(1),
  steps: z.array(step).check(z.minLength(1)),
  /** Each is checked against the type of the place that uses it. */
  values: z.array(z.unknown()),
  isolation: z.optional(z.enum(["read committed", "repeatable read", "serializable"])),
  idempotencyKey: z.optional(z.string().check(z.minLength(1), z.maxLength(256))),
});

/** The recursive parts, for documents that give each a name. */
export const requestParts = { expression, selection, source, query, step } as const;

export type Request = z.infer<typeof requestSchema>;
export type Isolation = NonNullable<Request["isolation"]>;
export type Step = z.infer<typeof step>;
export type SelectStep = z.infer<typeof selectStep>;
export type InsertStep = z.infer<typeof insertStep>;
export type UpdateStep = z.infer<typeof updateStep>;
export type DeleteStep = z.infer<typeof deleteStep>;
export type RunStep = z.infer<typeof runStep>;
export type Rows = z.infer<typeof rows>;
export type Page = z.infer<typeof page>;
export type Query = z.infer<typeof query>;
export type Source = z.infer<typeof source>;
export type Selection = z.infer<typeof selection>;
export type Expression = z.infer<typeof expression>;
export type Call = z.infer<typeof call>;
export type Ordering = z.infer<typeof ordering>;
export type Window = z.infer<typeof window>;
export type DateUnit = NonNullable<Call["unit"]>;
export type CastTarget = z.infer<typeof cast>["to"];
