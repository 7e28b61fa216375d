import type { Faker } from "@faker-js/faker";
import { type Column, lookup } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { type Hints, hintsFor } from "./by-name.ts";

/** Fixed, so that a seed gives the same rows on any day. */
export const referenceDate = Date.UTC(2026, 0, 1);
const yearMs = 365.25 * 86_400_000;

/** Makes a value as the SDK takes it. `crowded` asks for one from a wider choice, after the usual ones collided. */
export type ValueMaker = (crowded: boolean) => unknown;

/** Undefined where the column is best left to its default or NULL, or where we know nothing of its type. */
export function valueMaker(faker: Faker, table: string, column: Column, unique: boolean): ValueMaker | undefined {
  const hints = hintsFor(table, column.name);
  // A column such as `status text DEFAULT 'new'` often has a CHECK, and the default is the one value known to pass it.
  const vague = column.type.kind === "json" || (column.type.kind === "text" && !hints.text);
  if (vague && column.default !== undefined && !unique) return undefined;
  return makerFor(faker, column.type, hints, column.declared ?? "");
}

function makerFor(faker: Faker, type: ValueType, hints: Hints, declared: string): ValueMaker | undefined {
  const [min, max] = hints.range;
  const instant = (crowded: boolean): string => {
    const [oldest, newest] = crowded ? [100, 0] : hints.age;
    const date = faker.date.between({ from: referenceDate - oldest * yearMs, to: referenceDate - newest * yearMs });
    // Whole seconds, which every stored spelling can hold.
    return date.toISOString().slice(0, 19);
  };
  const integer = (crowded: boolean): number => {
    const top = Math.min(crowded ? 2 ** 31 - 1 : max, /^(smallint|int2)/i.test(declared) ? 32_767 : Infinity);
    return faker.number.int({ min: min < top ? min : 1, max: top });
  };
  switch (type.kind) {
    case "boolean":
      return () => faker.datatype.boolean();
    case "integer":
      return integer;
    case "bigint":
      return (crowded) => BigInt(integer(crowded));
    case "float":
      return (crowded) => faker.number.float({ min, max, fractionDigits: crowded ? 4 : 2 });
    case "decimal":
      return (crowded) => decimal(faker, type, crowded ? [0, 1e9] : hints.range);
    case "text":
      return (crowded) => text(faker, type.length ?? Infinity, hints, crowded);
    case "uuid":
      return () => faker.string.uuid();
    case "enum":
      return type.values?.length ? () => faker.helpers.arrayElement(type.values ?? []) : undefined;
    case "bytes":
      return () => Uint8Array.from({ length: 16 }, () => faker.number.int(255));
    case "date":
      return (crowded) => instant(crowded).slice(0, 10);
    case "time":
      return (crowded) => instant(crowded).slice(11);
    case "timestamp":
      return instant;
    case "timestamptz":
      return (crowded) => `${instant(crowded)}Z`;
    case "json":
    case "hstore":
      return () => ({ [faker.word.noun()]: faker.word.adjective() });
    case "array": {
      const element = type.element && makerFor(faker, type.element, hints, declared);
      return (crowded) =>
        element ? faker.helpers.multiple(() => element(crowded), { count: { min: 1, max: 3 } }) : [];
    }
    case "row":
    case "other": {
      // Only SQLite has no native type, and its columns take anything.
      if (type.native === undefined) return (crowded) => text(faker, Infinity, hints, crowded);
      const make = lookup(textForms, /(\w+)"?$/.exec(type.native ?? "")?.[1] ?? "");
      const size = Number(/\((\d+)\)/.exec(declared)?.[1] ?? 1);
      return make && (() => (type.as === "json" ? JSON.parse(make(faker, size)) : make(faker, size)));
    }
  }
}

function decimal(
  faker: Faker,
  { precision, scale = precision ? 0 : 2 }: ValueType,
  [min, max]: Hints["range"],
): string {
  const digits = Math.max(0, Math.min(scale, 4));
  const top = Math.min(max, 10 ** ((precision ?? 20) - scale) - 10 ** -digits);
  const value = faker.number.float({ min: min < top ? Math.max(min, -top) : 0, max: Math.max(0, top) });
  return (Math.trunc(value * 10 ** digits) / 10 ** digits).toFixed(digits);
}

function text(faker: Faker, length: number, hints: Hints, crowded: boolean): string {
  if (length <= 3) return faker.string.alpha({ length, casing: "upper" });
  const usual = hints.text?.(faker) ?? faker.lorem.words({ min: 1, max: 3 });
  const mark = crowded ? faker.string.alphanumeric({ length: Math.min(length, 6), casing: "lower" }) : "";
  // An address is shortened and marked before its @, so that it stays an address.
  const domain = /@[\w.]+$/.exec(usual)?.[0] ?? "";
  const ending = mark.length + domain.length < length ? mark + domain : mark;
  return (
    usual
      .slice(0, usual.length - domain.length)
      .slice(0, length - ending.length)
      .trimEnd() + ending
  );
}

const range = (faker: Faker): string => `[${faker.number.int(500)},${faker.number.int({ min: 501, max: 1000 })})`;
const day = (faker: Faker, year: number): string =>
  `${year}-0${faker.number.int({ min: 1, max: 9 })}-1${faker.number.int(9)}`;
const period = (faker: Faker): string => `[${day(faker, 2024)},${day(faker, 2025)})`;
const bits = (faker: Faker, length: number): string => faker.string.fromCharacters("01", length);
const vector = (faker: Faker, length: number): string =>
  JSON.stringify(Array.from({ length }, () => faker.number.float({ min: -1, max: 1, fractionDigits: 3 })));

/** Postgres types that travel as text. `size` is the number in a declaration such as `vector(3)`. */
const textForms: Readonly<Record<string, (faker: Faker, size: number) => string>> = {
  inet: (f) => f.internet.ipv4(),
  cidr: (f) => `10.${f.number.int(255)}.${f.number.int(255)}.0/24`,
  macaddr: (f) => f.internet.mac(),
  interval: (f) => `${f.number.int({ min: 1, max: 600 })} minutes`,
  timetz: (f) => `${f.number.int(23)}:${f.number.int(59)}+00`,
  money: (f) => `${f.number.int(1000)}`,
  point: (f) => `(${f.location.longitude()},${f.location.latitude()})`,
  tsvector: (f) => f.lorem.words(3),
  ltree: (f) => f.lorem.words(3).replaceAll(" ", "."),
  xml: (f) => `<note>${f.lorem.word()}</note>`,
  bit: bits,
  varbit: bits,
  vector,
  halfvec: vector,
  int4range: range,
  int8range: range,
  numrange: range,
  daterange: period,
  tsrange: period,
  tstzrange: period,
};
