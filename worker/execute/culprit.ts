import { type Catalog, lookup, type Table } from "../../schema/catalog.ts";
import type { Step } from "../../schema/request.ts";
import type { Policy } from "../policy/define.ts";
import type { Refusal } from "./refusal.ts";

/** The table and columns that a refusal is about, by the names that clients use. */
export interface Culprit {
  readonly table: string;
  readonly columns: readonly string[];
}

/** Finds what a failed constraint is on. */
export function constrained(refusal: Refusal, catalog: Catalog): Culprit | undefined {
  for (const [key, table] of Object.entries(catalog.tables)) {
    const columns = catalog.dialect === "postgres" ? postgresColumns(refusal, table) : sqliteColumns(refusal, table);
    if (columns) return { table: key, columns };
  }
  return undefined;
}

function postgresColumns(
  { schema, table: name, constraint, subject }: Refusal,
  table: Table,
): readonly string[] | undefined {
  if (table.name !== name || table.schema !== schema) return undefined;
  if (subject !== undefined) return columnsNamed(table, [subject]);
  if (constraint === undefined) return [];
  const key = table.keys.find((candidate) => candidate.constraint === constraint);
  const relation = Object.values(table.relations).find(({ foreignKey }) => foreignKey?.constraint === constraint);
  return (key ?? relation)?.columns ?? [];
}

function sqliteColumns({ subject }: Refusal, table: Table): readonly string[] | undefined {
  const prefix = `${table.name}.`;
  if (!subject?.startsWith(prefix)) return undefined;
  return columnsNamed(table, subject.slice(prefix.length).split(`, ${prefix}`));
}

/** All of them or none: part of a key would mislead. */
function columnsNamed(table: Table, names: readonly string[]): readonly string[] {
  const keys = Object.keys(table.columns);
  const found = names.flatMap((name) => keys.filter((key) => table.columns[key]?.name === name));
  return found.length === names.length ? found : [];
}

/** Finds, among the tables that a plan uses, the table or column that the database says it lacks. */
export function vanished(
  { reason, subject }: Refusal,
  tables: Iterable<string>,
  catalog: Catalog,
): Culprit | undefined {
  const isNamed = (name: string): boolean => subject === name || (subject?.endsWith(`.${name}`) ?? false);
  const candidates = [...tables].flatMap((key): Culprit[] => {
    const table = lookup(catalog.tables, key);
    if (!table) return [];
    if (reason === "missing_table") return isNamed(table.name) ? [{ table: key, columns: [] }] : [];
    const columns = Object.entries(table.columns).filter(([, column]) => isNamed(column.name));
    return columns.map(([column]) => ({ table: key, columns: [column] }));
  });
  // The database names a column by our alias, which does not tell two tables apart.
  return candidates.length === 1 ? candidates[0] : undefined;
}

/** `track`, `track.name` or `track (albumId, name)`, leaving out whatever the policy hides. */
export function exposedName(culprit: Culprit | undefined, policy: Policy): string | undefined {
  const table = culprit && lookup(policy.exposed.tables, culprit.table);
  if (!culprit || !table) return undefined;
  const { columns } = culprit;
  if (columns.length === 0 || !columns.every((column) => lookup(table.columns, column))) return culprit.table;
  return columns.length === 1 ? `${culprit.table}.${columns[0]}` : `${culprit.table} (${columns.join(", ")})`;
}

/** Most drivers do not say which statement failed. This gives the step that broke a constraint, if only one could have. */
export function writingStep(
  steps: readonly Step[],
  refusal: Refusal,
  culprit: Culprit | undefined,
): number | undefined {
  const writers = [...steps.entries()].filter(([, step]) => step.op !== "select");
  const suspects = writers.filter(([, step]) => {
    if (step.op === "select" || step.op === "run") return true;
    // Postgres names the table that holds a foreign key, even when the row that it points at is the one that changed.
    const changesRows = step.op !== "insert" || step.onConflict?.update !== undefined;
    return step.table === culprit?.table || (refusal.reason === "foreign_key" && changesRows);
  });
  const [only, other] = culprit && suspects.length > 0 ? suspects : writers;
  return other ? undefined : only?.[0];
}
