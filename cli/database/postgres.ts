import pg from "pg";
import {
  between,
  type Connection,
  DatabaseError,
  exactInteger,
  pageRows,
  runEach,
  type Session,
} from "./connection.ts";

const oid = { int8: 20, date: 1082, timestamp: 1114, timestamptz: 1184, textArray: 1009, nameArray: 1003 };

/** Text forms must not depend on how the server or the role happens to be set up. */
const settings = "SET DateStyle = ISO; SET extra_float_digits = 3; SET bytea_output = hex";

const asText = { getTypeParser: () => (text: string) => text };

export async function openPostgres(url: string, label: string): Promise<Connection> {
  const types = new pg.TypeOverrides();
  types.setTypeParser(oid.int8, (text) => exactInteger(BigInt(text)));
  types.setTypeParser(oid.nameArray, types.getTypeParser(oid.textArray) as unknown as (text: string) => string[]);
  for (const id of [oid.date, oid.timestamp, oid.timestamptz]) types.setTypeParser(id, (text) => text);

  const client = new pg.Client({ connectionString: url, types, connectionTimeoutMillis: 15_000 });
  // A lost connection also fails the query in flight or the next one. Without a listener it would end the process.
  client.on("error", () => {});
  await client.connect();

  const refused = (error: unknown): never => {
    throw new DatabaseError(error);
  };
  const session: Session = {
    dialect: "postgres",
    async query<Row>(sql: string, params: readonly unknown[] = []) {
      return (await client.query(sql, [...params]).catch(refused)).rows as Row[];
    },
    async script(sql) {
      await client.query(sql).catch(refused);
    },
  };
  await session.script(settings);

  return {
    ...session,
    label,
    postgres: client,
    transaction: (work) => between(session, "BEGIN", work),
    async alter(statements) {
      await between(session, "BEGIN ISOLATION LEVEL READ COMMITTED", () => runEach(session, statements));
      // One file's `SET search_path`, which pg_dump writes, must not reach the next file.
      await session.script(`RESET ALL; ${settings}`);
    },
    async *pages(sql) {
      await session.script("BEGIN READ ONLY; SET LOCAL TimeZone = 'UTC'; SET LOCAL IntervalStyle = postgres");
      try {
        await session.query(`DECLARE pages NO SCROLL CURSOR FOR ${sql}`);
        for (;;) {
          const { rows } = await client
            .query({ text: `FETCH ${pageRows} FROM pages`, rowMode: "array", types: asText })
            .catch(refused);
          if (rows.length === 0) return;
          yield rows;
        }
      } finally {
        await session.script("ROLLBACK");
      }
    },
    close: () => client.end(),
  };
}
