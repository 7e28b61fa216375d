import type { Database, Sqlite3Static } from "@sqlite.org/sqlite-wasm";
import { DriverError, type Statement } from "../../worker/drivers/driver.ts";
import { describe, refuseIfAborted } from "../../worker/drivers/failures.ts";
import { sqliteRows } from "../../worker/drivers/sqlite-rows.ts";
import { missingPackage } from "../missing-package.ts";
import type { MemoryDatabase } from "./memory-database.ts";

let loading: Promise<Sqlite3Static> | undefined;

async function loadSqlite(): Promise<Sqlite3Static> {
  const { default: initialize } = await import("@sqlite.org/sqlite-wasm").catch(
    missingPackage("@sqlite.org/sqlite-wasm", "Mocking a SQLite database"),
  );
  const sqlite = await initialize();
  // It prints every failed statement, and tests fail constraints on purpose.
  Object.assign(sqlite.config, { warn: () => {} });
  return sqlite;
}

/** SQLite in WebAssembly. It is synchronous, so calls cannot interleave. */
export async function openSqlite(): Promise<MemoryDatabase> {
  loading ??= loadSqlite();
  const sqlite = await loading;
  const db = new sqlite.oo1.DB(":memory:");
  // This build's defaults differ from those of libSQL and D1.
  db.exec("PRAGMA foreign_keys = ON; PRAGMA recursive_triggers = OFF");
  sqlite.capi.sqlite3_db_config(db, sqlite.capi.SQLITE_DBCONFIG_DQS_DDL, 1, 0);
  sqlite.capi.sqlite3_db_config(db, sqlite.capi.SQLITE_DBCONFIG_DQS_DML, 1, 0);

  return {
    driver: {
      dialect: "sqlite",
      async execute(statements, { maxBytes, signal }) {
        refuseIfAborted(signal);
        return sqliteRows(transact(db, "BEGIN", statements), maxBytes);
      },
    },
    async script(sql) {
      // As in `querygate migrate`, a script that rebuilds a table must not fire the cascades of its children.
      if (/\bDROP\s+TABLE\b/i.test(sql)) db.exec("PRAGMA foreign_keys = OFF");
      db.exec(sql);
      db.exec("PRAGMA foreign_keys = ON");
    },
    query: async (sql, parameters) => db.selectObjects(sql, bindings(parameters)).map((row) => ({ ...row })),
    load: async (statements) => void transact(db, "BEGIN; PRAGMA defer_foreign_keys = ON", statements),
    async snapshot() {
      const image = sqlite.capi.sqlite3_js_db_export(db);
      return async () => restore(sqlite, db, image);
    },
    close: async () => db.close(),
  };
}

function transact(db: Database, begin: string, statements: readonly Statement[]): unknown[][][] {
  const results: unknown[][][] = [];
  try {
    db.exec(begin);
    for (const { sql, parameters } of statements) results.push(db.selectArrays(sql, bindings(parameters)).map(cells));
    db.exec("COMMIT");
    return results;
  } catch (error) {
    if (!db.isOpen()) throw new DriverError("unreachable", "the mock has been closed");
    const statement = results.length < statements.length ? results.length : undefined;
    const message =
      describe(error).replace(/sqlite3 result code \d+: /, "") + (statement === undefined ? orphan(db) : "");
    try {
      db.exec("ROLLBACK");
    } catch {
      // Some failures roll back by themselves.
    }
    throw new DriverError("refused", message, { code: /^SQLITE_\w+/.exec(message)?.[0], statement });
  }
}

/** When a deferred foreign key fails the commit, SQLite does not say which. */
function orphan(db: Database): string {
  const found = db.selectObject("PRAGMA foreign_key_check");
  return found ? `: a row of ${found.table} refers to a missing row of ${found.parent}` : "";
}

/** The library refuses an empty list. */
function bindings(parameters: Statement["parameters"]): Statement["parameters"] | undefined {
  return parameters.length > 0 ? parameters : undefined;
}

/** Drivers give blobs to `sqliteRows` as buffers or lists. */
function cells(row: readonly unknown[]): unknown[] {
  return row.map((cell) => (ArrayBuffer.isView(cell) ? Array.from(cell as Uint8Array) : cell));
}

function restore({ capi, wasm }: Sqlite3Static, db: Database, image: Uint8Array): void {
  const flags = capi.SQLITE_DESERIALIZE_FREEONCLOSE | capi.SQLITE_DESERIALIZE_RESIZEABLE;
  db.checkRc(capi.sqlite3_deserialize(db, "main", wasm.allocFromTypedArray(image), image.length, image.length, flags));
}
