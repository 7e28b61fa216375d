/** How values of a column, an argument or an expression are checked, stored and decoded. */
export interface ValueType {
  readonly kind: ValueKind;
  /**
   * Postgres: the type to cast a bound value to, as SQL, quoted, schema-qualified where needed and without a length
   * (`citext`, `bpchar`, `float4`, `json`, `sales."Mood"`). A domain gives its base type. Required for `enum`, `hstore`,
   * `row` and `other`; elsewhere only when it differs from the kind's usual type (`int8`, `float8`, `text`, `jsonb`).
   */
  readonly native?: string;
  /** `decimal`: declared digits in all, and after the point. On a timestamp, `precision` keeps fractions of a second. */
  readonly precision?: number;
  readonly scale?: number;
  /** `text`: the declared maximum of characters. */
  readonly length?: number;
  /** `enum`: the labels, in sort order. */
  readonly values?: readonly string[];
  /** `array`: the type of its elements. */
  readonly element?: ValueType;
  /** `row`: the fields of a composite that is a function's argument, in declared order. */
  readonly fields?: readonly (readonly [name: string, type: ValueType])[];
  /** SQLite: how a date, a timestamp or a decimal is spelled in the file. */
  readonly stored?: Spelling;
  /** Hand the app a `Date` (for a date or timestamp), or parsed JSON (for an `other` whose text form is JSON). */
  readonly as?: "Date" | "json";
  /** A TypeScript type that replaces the kind's own in generated code. It changes nothing at run time. */
  readonly typescript?: string;
}

/** `other` is any type we know nothing about: it travels in its text form. */
export type ValueKind =
  | "boolean"
  | "integer"
  | "float"
  | "bigint"
  | "decimal"
  | "text"
  | "uuid"
  | "enum"
  | "bytes"
  | "date"
  | "time"
  | "timestamp"
  | "timestamptz"
  | "json"
  | "hstore"
  | "array"
  | "row"
  | "other";

/**
 * Unset, a date is `YYYY-MM-DD`, a timestamp is `YYYY-MM-DD HH:MM:SS` and a decimal is a number.
 * `mixed` columns are normalised in SQL before they are compared, so they cannot use an index.
 * `text` is for decimals in a column of TEXT affinity, the only place where SQLite keeps every digit.
 */
export type Spelling =
  | "YYYY-MM-DD"
  | `YYYY-MM-DD${" " | "T"}HH:MM:SS${"" | ".SSS" | ".SSSSSS"}${"" | "Z" | "+00:00"}`
  | "epoch-seconds"
  | "epoch-milliseconds"
  | "julian-day"
  | "mixed"
  | "text";
