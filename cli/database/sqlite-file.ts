import Database from "libsql";
import {
  between,
  type Connection,
  type D1Settings,
  DatabaseError,
  pageRows,
  runEach,
  type Session,
  type SqlValue,
} from "./connection.ts";
import { fromSqlite, rowObject, toSqlite } from "./sqlite-values.ts";

/** How long to wait for another process's write lock, such as a second migration runner's. */
const lockWaitMs = 60_000;

export async function openSqliteFile(path: string, label: string, d1?: D1Settings): Promise<Connection> {
  const database = new Database(path);
  // A statement's native memory is freed only by the garbage collector, so a load must not prepare one for each batch.
  let lastInsert: { readonly sql: string; readonly statement: Database.Statement<unknown[]> } | undefined;

  function prepare(sql: string): Database.Statement<unknown[]> {
    if (sql === lastInsert?.sql) return lastInsert.statement;
    const statement = database.prepare(sql).safeIntegers(true);
    if (sql.startsWith("INSERT")) lastInsert = { sql, statement };
    return statement;
  }

  const session: Session = {
    dialect: "sqlite",
    async query<Row>(sql: string, params: readonly SqlValue[] = []) {
      try {
        const statement = prepare(sql);
        const values = params.map(toSqlite);
        const names = statement.columns().map(({ name }) => name);
        if (names.length > 0)
          return (statement.raw(true).all(values) as unknown[][]).map((row) => rowObject<Row>(names, row));
        statement.run(values);
        return [];
      } catch (error) {
        throw new DatabaseError(error);
      }
    },
    async script(sql) {
      try {
        database.exec(sql);
      } catch (error) {
        throw new DatabaseError(error);
      }
    },
  };
  await session.script(`PRAGMA busy_timeout = ${lockWaitMs}; PRAGMA foreign_keys = ON`);
  // Opening reads nothing, so only this finds out that the file is not a database.
  await session.query("SELECT count(*) FROM sqlite_master");

  const transaction: Connection["transaction"] = (work) => between(session, "BEGIN IMMEDIATE", work);
  return {
    ...session,
    label,
    ...(d1 && { d1 }),
    transaction,
    async alter(statements, options) {
      if (options?.foreignKeys === false) await session.script("PRAGMA foreign_keys = OFF");
      try {
        await transaction(() => runEach(session, statements));
      } finally {
        await session.script("PRAGMA foreign_keys = ON");
      }
    },
    async *pages(sql) {
      let page: unknown[][] = [];
      try {
        for (const row of prepare(sql).raw(true).iterate([]) as Iterable<unknown[]>) {
          if (page.push(row.map(fromSqlite)) < pageRows) continue;
          yield page;
          page = [];
        }
      } catch (error) {
        throw new DatabaseError(error);
      }
      if (page.length > 0) yield page;
    },
    async close() {
      lastInsert = undefined;
      database.close();
    },
  };
}
