/**
 * The names that a `call` may hold. N is a number of any kind, and T any type that the arguments share.
 * Mixed numbers widen along integer, bigint, decimal, float. Unless noted, a NULL argument gives NULL.
 */
export type BuiltinName =
  // (T, T) → boolean; between(T, T, T) is inclusive; the last three are never NULL
  | ("eq" | "ne" | "lt" | "lte" | "gt" | "gte" | "between" | "isNull" | "isNotNull" | "isDistinctFrom")
  // (...boolean) → boolean; and() is true, or() is false
  | ("and" | "or" | "not")
  // (text, pattern) → boolean; the pattern must be a value, and a backslash escapes
  | ("like" | "ilike")
  // (text, text) → boolean, literally; on Postgres `contains` also takes two arrays, JSON documents or hstores
  | ("startsWith" | "endsWith" | "contains")
  // (text) → text, where trimming removes spaces; length(text | bytes | array) → integer
  | ("lower" | "upper" | "trim" | "trimStart" | "trimEnd" | "length")
  // substring(text, start, length?) and position(text, part) count from 1; replace(text, from, to) takes two values;
  // concat(...text)
  | ("substring" | "position" | "replace" | "concat")
  // (N, N) → N; whole numbers divide toward zero; dividing by zero is NULL; mod takes whole numbers
  | ("add" | "sub" | "mul" | "div" | "mod")
  // (N) → N; round(N, digits?) rounds halves away from zero, and digits is a value from 0 to 15
  | ("neg" | "abs" | "round" | "floor" | "ceil")
  // Postgres: sqrt(N) → float, NULL below zero; power(N, N) → float, NULL where it is undefined
  | ("sqrt" | "power")
  // (...T) → T, skipping NULLs; nullIf(T, T) → T
  | ("coalesce" | "least" | "greatest" | "nullIf")
  // now() → timestamptz; (date | timestamp | timestamptz) → integer, in UTC; dayOfWeek is 1 on Monday, 7 on Sunday
  | ("now" | "year" | "month" | "day" | "hour" | "minute" | "second" | "dayOfWeek")
  // with `unit`: dateTrunc(D) → D, where weeks start on Monday; dateAdd(D, integer) → D, clamped to the month's end;
  // secondsBetween(from, to) → float
  | ("dateTrunc" | "dateAdd" | "secondsBetween")
  // (json, ...path) → json, text, float, boolean; each key or index is a value; NULL if missing or of another type
  | ("jsonGet" | "jsonText" | "jsonNumber" | "jsonBoolean")
  // Postgres: (array, array) → boolean; get(hstore, text) → text; hasKey(hstore, text) → boolean
  | ("containedBy" | "overlaps" | "get" | "hasKey")
  // (text | tsvector | FTS5 column, words) → boolean, float (higher is better); the words must be a value
  | ("matches" | "searchRank")
  // Aggregates take `distinct`, `filter` and `over`. count(T?) → integer; sum(N) → N; avg → decimal for decimal and
  // bigint, else float; min, max(T) → T; every, some(boolean); stringAgg(text, separator value) takes `orderBy`
  | ("count" | "sum" | "avg" | "min" | "max" | "every" | "some" | "stringAgg")
  // Only with `over`: () → integer; () → float; ntile(value) → integer
  | ("rowNumber" | "rank" | "denseRank" | "percentRank" | "cumeDist" | "ntile")
  // Only with `over`: lag, lead(T, offset value?) → T; firstValue, lastValue(T) → T; nthValue(T, value) → T
  | ("lag" | "lead" | "firstValue" | "lastValue" | "nthValue");
