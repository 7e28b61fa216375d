/** Everything here is in UTC, whatever the session's zone. */
import type { DateUnit } from "../../schema/request.ts";
import type { ValueType } from "../../schema/value-type.ts";
import type { Arguments } from "../bind/arguments.ts";
import type { Call } from "../bind/tree.ts";
import { float, integer, momentKinds, momentType } from "../bind/types.ts";
import { fromWallClock, readMoment, toWallClock, writeMoment } from "../sql/moments.ts";
import type { Definition } from "./builtin.ts";

const typeAt = (call: Call, position: number): ValueType => call.args[position]?.type ?? call.type;

function part(field: string, sqlite: (moment: string) => string): Definition {
  return {
    arity: [1, 1],
    type: (args) => {
      args.of(0, momentKinds);
      return integer;
    },
    // An infinite timestamp has no year, nor has text that SQLite cannot read as a date.
    nullable: "always",
    safe: "sqlite",
    postgres: ([a], call) => `floor(extract(${field} FROM ${toWallClock(a, typeAt(call, 0))}))::int4`,
    sqlite: ([a], call) => sqlite(readMoment(a, typeAt(call, 0))),
  };
}

const field = (format: string) => (moment: string) => `CAST(strftime('%${format}', ${moment}) AS INTEGER)`;

/** The result of moving or truncating the first argument. */
function shifted(args: Arguments): ValueType {
  const { kind, as } = args.of(0, momentKinds);
  if (["hour", "minute", "second"].includes(args.unit) && kind === "date") {
    throw args.refuse("type_mismatch", 0, `a date has no ${args.unit}s; cast it to a timestamp`);
  }
  return momentType(kind, as);
}

function truncated(moment: string, unit: DateUnit): string {
  switch (unit) {
    case "year":
    case "month":
    case "day":
      return `${moment}, 'start of ${unit}'`;
    case "quarter":
      return `${moment}, 'start of month', (-((strftime('%m', ${moment}) - 1) % 3)) || ' months'`;
    case "week":
      return `${moment}, 'start of day', '-6 days', 'weekday 1'`;
    case "hour":
      return `strftime('%Y-%m-%d %H:00', ${moment})`;
    case "minute":
      return `strftime('%Y-%m-%d %H:%M', ${moment})`;
    case "second":
      return `datetime(${moment})`;
  }
}

const steps: Record<DateUnit, readonly [number, string]> = {
  year: [12, "months"],
  quarter: [3, "months"],
  month: [1, "months"],
  week: [7, "days"],
  day: [1, "days"],
  hour: [1, "hours"],
  minute: [1, "minutes"],
  second: [1, "seconds"],
};

function added(moment: string, amount: string, unit: DateUnit): string {
  const [size, name] = steps[unit];
  const moved = `${moment}, (${amount} * ${size}) || ' ${name}'`;
  if (name !== "months") return moved;
  // SQLite runs past a short month's end, as from 31 January to 3 March: step back by the days that it overran.
  const day = field("d");
  return `${moved}, (-(${day(moved)} <> ${day(moment)}) * ${day(moved)}) || ' days'`;
}

export const dates = {
  now: {
    arity: [0, 0],
    type: () => momentType("timestamptz"),
    safe: true,
    postgres: () => "now()",
    sqlite: (_, call) => writeMoment("'now'", call.type),
  },
  year: part("year", field("Y")),
  month: part("month", field("m")),
  day: part("day", field("d")),
  hour: part("hour", field("H")),
  minute: part("minute", field("M")),
  second: part("second", field("S")),
  dayOfWeek: part("isodow", (moment) => `((${field("w")(moment)} + 6) % 7 + 1)`),
  dateTrunc: {
    arity: [1, 1],
    type: shifted,
    nullable: "always",
    safe: "sqlite",
    postgres: ([a], call) => fromWallClock(`date_trunc('${call.unit}', ${toWallClock(a, typeAt(call, 0))})`, call.type),
    sqlite: ([a], call) => writeMoment(truncated(readMoment(a, typeAt(call, 0)), call.unit ?? "day"), call.type),
  },
  dateAdd: {
    arity: [2, 2],
    type: (args) => {
      args.as(1, integer);
      return shifted(args);
    },
    nullable: "always",
    safe: "sqlite",
    postgres: ([a, amount], call) => {
      const step = steps[call.unit ?? "day"].join(" ");
      return fromWallClock(`(${toWallClock(a, typeAt(call, 0))} + ${amount} * interval '${step}')`, call.type);
    },
    sqlite: ([a, amount], call) =>
      writeMoment(added(readMoment(a, typeAt(call, 0)), amount, call.unit ?? "day"), call.type),
  },
  secondsBetween: {
    arity: [2, 2],
    type: (args) => {
      args.of(0, momentKinds);
      args.of(1, momentKinds);
      return float;
    },
    nullable: "always",
    safe: "sqlite",
    postgres: ([a, b], call) =>
      `extract(epoch FROM ${toWallClock(b, typeAt(call, 1))} - ${toWallClock(a, typeAt(call, 0))})::float8`,
    sqlite: ([a, b], call) =>
      `round(unixepoch(${readMoment(b, typeAt(call, 1))}, 'subsec') - unixepoch(${readMoment(a, typeAt(call, 0))}, 'subsec'), 3)`,
  },
} satisfies Record<string, Definition>;
