import { foreignKeysOf, tableOf } from "../../mock/fake/order.ts";
import type { Catalog, Relation, Table } from "../../schema/catalog.ts";
import { qualified, quote } from "../../worker/sql/quote.ts";
import type { Session } from "../database/connection.ts";
import { columnNames } from "./tables.ts";

/** Lets a transaction's rows arrive before those they refer to. Every key is still checked before it commits. */
export class DeferredKeys {
  readonly #session: Session;
  readonly #restore: string[] = [];

  constructor(session: Session) {
    this.#session = session;
  }

  /** Postgres must first alter a key that is not deferrable, which locks the table and takes its owner. */
  async defer(table: Table, { foreignKey }: Relation): Promise<void> {
    if (this.#session.dialect === "sqlite") return this.#session.script("PRAGMA defer_foreign_keys = ON");
    const constraint = foreignKey?.constraint ?? "";
    const [found] = await this.#session.query<{ condeferrable: boolean }>(
      "SELECT condeferrable FROM pg_constraint WHERE conrelid = $1::regclass AND conname = $2",
      [qualified(table), constraint],
    );
    if (found?.condeferrable) {
      return this.#session.script(`SET CONSTRAINTS ${quote(table.schema ?? "public")}.${quote(constraint)} DEFERRED`);
    }
    const alter = `ALTER TABLE ${qualified(table)} ALTER CONSTRAINT ${quote(constraint)}`;
    await this.#session.script(`${alter} DEFERRABLE INITIALLY DEFERRED`);
    this.#restore.push(`${alter} NOT DEFERRABLE`);
  }

  /** Makes Postgres check now, and puts its keys back as they were. SQLite checks when it commits. */
  async check(): Promise<void> {
    if (this.#session.dialect === "postgres")
      await this.#session.script(["SET CONSTRAINTS ALL IMMEDIATE", ...this.#restore].join("; "));
  }
}

export interface Orphans {
  readonly relation: Relation;
  /** Values of the key that no parent has, each as `orphanId` gives it. */
  readonly ids: ReadonlySet<string>;
}

const orphansSampled = 10_000;

export function orphanId(values: readonly unknown[]): string {
  return JSON.stringify(
    values.map((value) =>
      value instanceof Uint8Array ? Buffer.from(value).toString("hex") : `${value}`.toLowerCase(),
    ),
  );
}

/** A key that is checked at the end names no row, and on SQLite no column either, so we look for ourselves. */
export async function findOrphans(session: Session, catalog: Catalog, table: Table): Promise<Orphans[]> {
  const found: Orphans[] = [];
  for (const relation of foreignKeysOf(table)) {
    const parent = tableOf(catalog, relation.table);
    const own = columnNames(table, relation.columns).map((name) => `child.${quote(name)}`);
    const matches = columnNames(parent, relation.references).map((name, i) => `parent.${quote(name)} = ${own[i]}`);
    const outputs = own.map((column, i) => `${column}${session.dialect === "postgres" ? "::text" : ""} AS c${i}`);
    const rows = await session.query(`
      SELECT DISTINCT ${outputs.join(", ")} FROM ${qualified(table)} AS child
      WHERE ${own.map((column) => `${column} IS NOT NULL`).join(" AND ")}
        AND NOT EXISTS (SELECT 1 FROM ${qualified(parent)} AS parent WHERE ${matches.join(" AND ")})
      LIMIT ${orphansSampled}`);
    if (rows.length > 0) found.push({ relation, ids: new Set(rows.map((row) => orphanId(Object.values(row)))) });
  }
  return found;
}
