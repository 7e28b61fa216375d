/** SQL that moves dates and timestamps between their stored form and the one that date functions work on. */
import type { ValueType } from "../../schema/value-type.ts";
import { smallestEpochMilliseconds, spellingOf } from "../values/moment.ts";

/** Postgres: the value as a timestamp without a zone, in UTC. */
export function toWallClock(sql: string, { kind }: ValueType): string {
  if (kind === "timestamptz") return `(${sql} AT TIME ZONE 'UTC')`;
  return kind === "timestamp" ? sql : `${sql}::timestamp`;
}

export function fromWallClock(sql: string, { kind }: ValueType): string {
  if (kind === "timestamptz") return `(${sql} AT TIME ZONE 'UTC')`;
  return kind === "timestamp" ? sql : `${sql}::date`;
}

/** SQLite: the arguments that make a date function read this value. More modifiers may follow them. */
export function readMoment(sql: string, type: ValueType): string {
  switch (type.stored) {
    case "epoch-seconds":
      return `${sql}, 'unixepoch'`;
    case "epoch-milliseconds":
      return `${sql} / 1000.0, 'unixepoch'`;
    case "mixed": {
      const large = `typeof(${sql}) <> 'text' AND abs(${sql} * 1.0) >= ${smallestEpochMilliseconds}`;
      return `CASE WHEN ${large} THEN ${sql} / 1000.0 ELSE ${sql} END, 'auto'`;
    }
    default:
      return sql;
  }
}

/** SQLite: the moment that such arguments name, spelled as the type stores it. */
export function writeMoment(moment: string, type: ValueType): string {
  const spelling = spellingOf(type);
  const args = type.kind === "date" ? `${moment}, 'start of day'` : moment;
  switch (spelling) {
    case "epoch-seconds":
      return `unixepoch(${args}${type.precision ? ", 'subsec'" : ""})`;
    case "epoch-milliseconds":
      return `CAST(round(unixepoch(${args}, 'subsec') * 1000) AS INTEGER)`;
    case "julian-day":
      return `julianday(${args})`;
    case "mixed":
    case "text":
      return `datetime(${args})`;
    default: {
      const format = spelling.replace("YYYY-MM-DD", "%Y-%m-%d").replace("HH:MM:SS", "%H:%M:%S");
      if (type.precision && format.endsWith("%S"))
        return `rtrim(rtrim(strftime('${format.replace("%S", "%f")}', ${args}), '0'), '.')`;
      return `strftime('${format.replace("%S.SSS", "%f").replace("SSS", "000")}', ${args})`;
    }
  }
}
