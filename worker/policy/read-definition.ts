/** Reads a policy as its author wrote it. Anything in doubt is an error, since a rule that is ignored opens a door. */
import { type Catalog, lookup, type Table } from "../../schema/catalog.ts";
import { recordAssignments, recordRule } from "../../sdk/rule.ts";
import { resolve, unknownName } from "../bind/names.ts";
import { watch } from "../bind/traverse.ts";
import type { Expr } from "../bind/tree.ts";
import { isRecord } from "../values/tagged.ts";
import { toDatabase } from "../values/to-database.ts";
import type { Grant } from "./expose.ts";
import {
  bindRule,
  bindSetRule,
  type Enforcer,
  type Operation,
  type Rule,
  type Rules,
  type SetRule,
  type TableRules,
} from "./rules.ts";

type Fields = Readonly<Record<string, unknown>>;
type Write = "insert" | "update" | "delete";

interface Reader {
  /** Has no rules yet: it serves to try each one out. */
  readonly enforcer: Enforcer;
  /** The claims that the policy's schema lets through, if it says. */
  readonly claims: Fields | undefined;
}

const writeParts: Record<Write, readonly string[]> = {
  insert: ["check", "columns", "set"],
  update: ["where", "check", "columns", "set"],
  delete: ["where"],
};

export function readDefinition(catalog: Catalog, given: unknown): { rules: Rules; grants: ReadonlyMap<string, Grant> } {
  const definition = at("the policy", () => fields(given, ["claims", "tables", "functions", "queries"]));
  let ids = 1;
  const none = new Map();
  const reader: Reader = {
    enforcer: { catalog, tables: none, functions: none, queries: none, nextId: () => ids++ },
    claims: at("claims", () => claimNames(definition.claims)),
  };
  const section = (name: "tables" | "functions" | "queries", noun: string): [string, unknown][] => {
    const entries = Object.entries(at(name, () => fields(definition[name] ?? {})));
    for (const [key] of entries)
      at(`${name}.${key}`, () => resolve<unknown>(catalog[name], key, `the schema has no ${noun}`, ""));
    return entries.filter(([, rule]) => rule !== undefined);
  };
  const calls = (name: "functions" | "queries", noun: string): Map<string, Operation> =>
    new Map(
      section(name, noun).flatMap(([key, rule]) =>
        rule === false ? [] : [[key, { where: condition(reader, `${name}.${key}`, rule) }]],
      ),
    );

  const tables = new Map<string, TableRules>();
  const grants = new Map<string, Grant>();
  for (const [name, rule] of section("tables", "table")) {
    const { rules, grant } = readTable(reader, name, rule);
    if (!rules.read && !rules.insert) continue;
    tables.set(name, rules);
    grants.set(name, grant);
  }
  return {
    rules: { catalog, tables, functions: calls("functions", "function"), queries: calls("queries", "named query") },
    grants,
  };
}

function readTable(reader: Reader, name: string, given: unknown): { rules: TableRules; grant: Grant } {
  const path = `tables.${name}`;
  const table = reader.enforcer.catalog.tables[name] as Table;
  const rule = at(path, () => fields(given, ["read", "columns", "insert", "update", "delete", "cache"]));
  const read = isOff(rule.read) ? undefined : { where: condition(reader, `${path}.read`, rule.read, name) };

  const hidden = new Set<string>();
  const masks = new Map<string, Rule>();
  for (const [column, visible] of Object.entries(at(`${path}.columns`, () => fields(rule.columns ?? {})))) {
    const place = `${path}.columns.${column}`;
    at(place, () => resolve(table.columns, column, `${name} has no column`, ""));
    const mask = visible === false ? undefined : condition(reader, place, visible, name);
    if (mask) masks.set(column, mask);
    if (visible === false) hidden.add(column);
  }

  const write = (operation: Write): (Operation & { columns: readonly string[] }) | undefined => {
    if (isOff(rule[operation])) return undefined;
    const place = `${path}.${operation}`;
    if (table.kind === "view") throw mistake(place, "a view cannot be written");
    if (!read && operation !== "insert")
      throw mistake(place, "only rows that can be read can be changed; add a read rule");
    return readWrite(reader, place, operation, rule[operation], { name, hidden, read: read?.where });
  };
  const [insert, update, remove] = [write("insert"), write("update"), write("delete")];
  const cacheSeconds = rule.cache === undefined ? undefined : at(`${path}.cache`, () => seconds(rule.cache));
  return {
    rules: { read, masks, insert, update, delete: remove },
    grant: { hidden, insert: insert?.columns, update: update?.columns, cacheSeconds },
  };
}

function readWrite(
  reader: Reader,
  path: string,
  operation: Write,
  given: unknown,
  {
    name,
    hidden,
    read,
  }: { readonly name: string; readonly hidden: ReadonlySet<string>; readonly read: Rule | undefined },
): Operation & { columns: readonly string[] } {
  const { columns } = reader.enforcer.catalog.tables[name] as Table;
  const main = operation === "insert" ? "check" : "where";
  const parts = isRecord(given) ? at(path, () => fields(given, writeParts[operation])) : { [main]: given };
  const part = (key: "where" | "check"): Rule | undefined =>
    key in parts ? condition(reader, isRecord(given) ? `${path}.${key}` : path, parts[key], name) : undefined;
  const where = part("where");
  // Without a `where` the rows to update are the readable ones, so by default a row must stay readable.
  const check = "check" in parts || operation !== "update" ? part("check") : (where ?? read);
  const set = "set" in parts ? serverSet(reader, `${path}.set`, parts.set, name) : undefined;

  const problemWith = (key: string): string | undefined => {
    if (columns[key]?.generated) return "is generated";
    if (hidden.has(key)) return "is hidden";
    return set?.set.some(([column]) => column === key) ? "is set by the server" : undefined;
  };
  if (!("columns" in parts))
    return { where, check, set, columns: Object.keys(columns).filter((key) => !problemWith(key)) };
  const listed = parts.columns;
  if (!Array.isArray(listed)) throw mistake(`${path}.columns`, "expected a list of column names");
  for (const key of listed) {
    at(`${path}.columns`, () => resolve(columns, key, `${name} has no column`, ""));
    if (problemWith(key)) throw mistake(`${path}.columns`, `${key} ${problemWith(key)}, so a client cannot write it`);
  }
  return { where, check, set, columns: listed };
}

/** Undefined is the condition that always holds. */
function condition(reader: Reader, name: string, given: unknown, table?: string): Rule | undefined {
  if (given === true) return undefined;
  return at(name, () => {
    if (given !== false && typeof given !== "function") throw new TypeError("expected true, false or a function");
    const callback = given === false ? () => false : (given as () => unknown);
    const rule = { name, ...recordRule(reader.enforcer.catalog, table, callback) };
    tryOut(reader, bindRule(reader.enforcer, rule, table === undefined ? undefined : { id: 0, table }));
    return rule;
  });
}

function serverSet(reader: Reader, name: string, given: unknown, table: string): SetRule {
  return at(name, () => {
    if (typeof given !== "function")
      throw new TypeError("expected a function, such as (user) => ({ ownerId: user.id })");
    const { catalog } = reader.enforcer;
    const rule = { name, ...recordAssignments(given as () => object) };
    for (const [key] of rule.set) {
      if (resolve(catalog.tables[table]?.columns ?? {}, key, `${table} has no column`, "").generated)
        throw new TypeError(`${key} is generated`);
    }
    for (const value of bindSetRule(reader.enforcer, rule, table).values()) tryOut(reader, value);
    return rule;
  });
}

/** Finds now what would otherwise fail in a request: a constant of the wrong type, a claim that never arrives. */
function tryOut({ enforcer, claims }: Reader, bound: Expr): void {
  watch({
    expr: (expr) => {
      if (expr.op !== "parameter" || expr.parts?.some(({ claim }) => claim)) return;
      if (expr.claim && claims && lookup(claims, expr.claim) === undefined) {
        throw unknownName(Object.keys(claims), expr.claim, "the claims schema has no", "");
      }
      toDatabase(expr.type, enforcer.catalog.dialect, expr.storing)(expr.value({ values: [], claims: {} }));
    },
  }).expr(bound);
}

function claimNames(schema: unknown): Fields | undefined {
  if (schema === undefined) return undefined;
  const definition = (schema as Partial<{ _zod: { def: { shape?: Fields; catchall?: unknown } } }> | null)?._zod?.def;
  if (!definition) throw new TypeError("expected a zod 4 schema");
  return definition.catchall ? undefined : definition.shape;
}

function seconds(cache: unknown): number {
  const given = fields(cache, ["seconds"]).seconds;
  if (!Number.isInteger(given) || (given as number) < 1)
    throw new TypeError("seconds must be a whole number, 1 or more");
  return given as number;
}

const isOff = (rule: unknown): boolean => rule === undefined || rule === false;

function fields(given: unknown, known?: readonly string[]): Fields {
  if (!isRecord(given)) throw new TypeError("expected an object");
  const stray = known && Object.keys(given).find((key) => !known.includes(key));
  if (stray !== undefined) throw unknownName(known ?? [], stray, "there is no setting", "");
  return given;
}

function at<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw mistake(place, cause instanceof Error ? cause.message : String(cause), cause);
  }
}

function mistake(place: string, problem: string, cause?: unknown): TypeError {
  return new TypeError(`Policy error at ${place}: ${problem}`, { cause });
}
