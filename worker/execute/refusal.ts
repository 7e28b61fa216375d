import type { DialectName } from "../../schema/catalog.ts";
import type { DriverError } from "../drivers/driver.ts";

/** Why a database refused a statement, in terms common to both dialects. */
export type Reason =
  | "unique"
  | "foreign_key"
  | "not_null"
  | "check"
  | "raised"
  | "invalid_value"
  | "too_long"
  | "out_of_range"
  | "same_row_twice"
  | "denied"
  | "contention"
  | "timeout"
  | "too_complex"
  | "unsupported"
  | "missing_table"
  | "missing_column"
  | "missing_function"
  | "read_only"
  | "unavailable"
  | "unknown";

/** Names are the database's own, and may be of things that the policy hides. */
export interface Refusal {
  readonly reason: Reason;
  readonly schema?: string | undefined;
  readonly table?: string | undefined;
  readonly constraint?: string | undefined;
  /** Postgres: a column. SQLite: `table.column`, with commas between several. For a missing object, its name. */
  readonly subject?: string | undefined;
}

export function readRefusal(error: DriverError, dialect: DialectName): Refusal {
  return dialect === "postgres" ? postgresRefusal(error) : sqliteRefusal(error);
}

/** By SQLSTATE, or failing that by its class: the first two characters. */
const postgresReasons: Readonly<Record<string, Reason>> = {
  "08": "unavailable",
  "0A": "unsupported",
  "21": "same_row_twice",
  "22": "invalid_value",
  "22001": "too_long",
  "22003": "out_of_range",
  "22008": "out_of_range",
  "22015": "out_of_range",
  "2200H": "out_of_range",
  "23": "check",
  "23001": "foreign_key",
  "23502": "not_null",
  "23503": "foreign_key",
  "23505": "unique",
  "25": "unknown",
  "25006": "read_only",
  "26": "unknown",
  "28": "unavailable",
  "3D": "unavailable",
  "3F": "missing_table",
  "40": "contention",
  "42": "unknown",
  "42501": "denied",
  "42703": "missing_column",
  "42804": "unsupported",
  "42846": "unsupported",
  "42883": "missing_function",
  "42P01": "missing_table",
  "42P21": "unsupported",
  "42P22": "unsupported",
  "44": "check",
  "53": "unavailable",
  "54": "too_complex",
  "55": "unavailable",
  "55P03": "contention",
  "57": "unavailable",
  "57014": "timeout",
  "58": "unavailable",
  XX: "unknown",
};

function postgresRefusal({ message, details }: DriverError): Refusal {
  const { code, schema, table, constraint, column } = details;
  // Any other code is P0001, or one that the author of a trigger made up.
  const listed = code ? (postgresReasons[code] ?? postgresReasons[code.slice(0, 2)] ?? "raised") : "unavailable";
  // The code for a missing function also says that a type, such as point, cannot be compared or sorted.
  const reason =
    code === "42883" && /operator|could not identify|function (min|max)\(/.test(message) ? "unsupported" : listed;
  const missing = reason.startsWith("missing")
    ? /(?:column|relation) (?:"(.+?)"|(.+?)) (?:of|does)/.exec(message)
    : null;
  return { reason, schema, table, constraint, subject: missing?.[1] ?? missing?.[2] ?? column };
}

/** SQLite tells most things only in words. Drivers add a result code before them, and D1 after. The first match wins. */
const sqliteReasons: readonly (readonly [RegExp, Reason])[] = [
  // These quote the caller's text, which could otherwise pass for any message below.
  [/JSON path|malformed JSON|fts5: |unterminated string|unknown special query/, "invalid_value"],
  [/UNIQUE constraint failed: (.*?)(?:: SQLITE_|$)/, "unique"],
  [/NOT NULL constraint failed: (.*?)(?:: SQLITE_|$)/, "not_null"],
  [/FOREIGN KEY constraint failed/, "foreign_key"],
  [/CHECK constraint failed/, "check"],
  [
    /cannot store \w+ value in|datatype mismatch|ESCAPE expression|frame \w+ offset|argument (of|to) nt/,
    "invalid_value",
  ],
  [/SQLITE_CONSTRAINT/, "raised"],
  [/integer overflow/, "out_of_range"],
  [/no such table: (.*?)(?:: SQLITE_| at offset|$)/, "missing_table"],
  [/(?:no such column:|has no column named) (.*?)(?:: SQLITE_| at offset|$)/, "missing_column"],
  [/no such function/, "missing_function"],
  [/SQLITE_BUSY|SQLITE_LOCKED|TRANSACTION_BUSY|database (table )?is locked/, "contention"],
  [/SQLITE_INTERRUPT|TRANSACTION_TIMEOUT/, "timeout"],
  [/SQLITE_TOOBIG|too (big|many|large|complex|long|deep)|stack overflow|at most \d+ tables/i, "too_complex"],
  [/SQLITE_READONLY|readonly database/, "read_only"],
  [/SQLITE_(IOERR|FULL|NOMEM|CORRUPT|CANTOPEN|NOTADB)|BLOCKED/, "unavailable"],
];

function sqliteRefusal({ message, details }: DriverError): Refusal {
  const text = `${details.code ?? ""} ${message}`;
  for (const [pattern, reason] of sqliteReasons) {
    const match = pattern.exec(text);
    if (match) return { reason, subject: match[1] };
  }
  return { reason: "unknown" };
}
