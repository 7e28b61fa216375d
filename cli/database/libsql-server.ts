import { type Client, createClient, LibsqlBatchError, type Transaction } from "@libsql/client/http";
import { type Connection, DatabaseError, failedCommit, pageRows, type Session, type SqlValue } from "./connection.ts";
import { splitStatements } from "./split.ts";
import { fromSqlite, rowObject, toSqlite } from "./sqlite-values.ts";

function refused(error: unknown): never {
  throw new DatabaseError(error, error instanceof LibsqlBatchError ? error.statementIndex : undefined);
}

function sessionOn(target: Client | Transaction): Session {
  const session: Session = {
    dialect: "sqlite",
    async query<Row>(sql: string, params: readonly SqlValue[] = []) {
      const { columns, rows } = await target.execute({ sql, args: params.map(toSqlite) }).catch(refused);
      return rows.map((row) => rowObject<Row>(columns, row));
    },
    async script(sql) {
      for (const statement of splitStatements(sql, "sqlite")) await session.query(statement.sql);
    },
  };
  return session;
}

export async function openLibsqlServer(url: string, label: string): Promise<Connection> {
  const client = createClient({ url, intMode: "bigint" });
  const session = sessionOn(client);
  await session.query("SELECT 1");

  return {
    ...session,
    label,
    async transaction(work) {
      const transaction = await client.transaction("write").catch(refused);
      try {
        const result = await work(sessionOn(transaction));
        await transaction.commit().catch(refused).catch(failedCommit);
        return result;
      } catch (error) {
        // Waiting frees the write lock before the process ends. If it fails, the first error says why.
        await transaction.rollback().catch(() => {});
        throw error;
      }
    },
    async alter(statements, options) {
      const batch = statements.map(({ sql, params = [] }) => ({ sql, args: params.map(toSqlite) }));
      await (options?.foreignKeys === false ? client.migrate(batch) : client.batch(batch, "write")).catch(refused);
    },
    async *pages(sql) {
      const snapshot = await client.transaction("deferred").catch(refused);
      try {
        for (let offset = 0; ; offset += pageRows) {
          const { rows } = await snapshot.execute(`${sql} LIMIT ${pageRows} OFFSET ${offset}`).catch(refused);
          if (rows.length === 0) return;
          yield rows.map((row) => Array.from(row, fromSqlite));
        }
      } finally {
        snapshot.close();
      }
    },
    close: async () => client.close(),
  };
}
