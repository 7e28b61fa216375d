/** Asks Postgres to parse and to plan a statement. Neither runs it. */
import type { Client, FieldDef, Connection as Wire } from "pg";
import type { ValueType } from "../../schema/value-type.ts";
import { type Connection, DatabaseError } from "../database/connection.ts";
import type { FoundColumn, FoundTable } from "../introspect/found.ts";
import { withNative } from "../introspect/postgres/native.ts";
import type { PostgresTypes } from "../introspect/postgres/types.ts";
import { is, nameOf } from "../introspect/syntax.ts";
import { type Describer, type Placeholder, piecesOf, type SqlFile } from "./sql-file.ts";

interface Parsed {
  readonly parameters: readonly number[];
  readonly fields: readonly FieldDef[];
}

// Most of Postgres's own volatile functions, such as random(), only read.
const writersSql = `
SELECT DISTINCT proname AS name FROM pg_catalog.pg_proc WHERE provolatile = 'v'
  AND (pronamespace <> 'pg_catalog'::regnamespace OR proname ~ '^(nextval|setval|set_config|pg_notify|lo_|pg_.*advisory)')`;

const originsSql = `
SELECT n.nspname AS schema, c.relname AS "table", a.attname AS "column"
FROM unnest($1::oid[], $2::int2[]) WITH ORDINALITY f (relation, number, place)
LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = f.relation AND a.attnum = f.number
LEFT JOIN pg_catalog.pg_class c ON c.oid = a.attrelid
LEFT JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
ORDER BY f.place`;

export async function postgresDescriber(
  connection: Connection,
  tables: readonly FoundTable[],
  types: PostgresTypes,
): Promise<Describer> {
  const client = connection.postgres as Client;
  const writers = new Set((await connection.query<{ name: string }>(writersSql)).map(({ name }) => name));

  async function originsOf(fields: readonly FieldDef[]): Promise<(FoundColumn | undefined)[]> {
    const numbers = [fields.map(({ tableID }) => tableID), fields.map(({ columnID }) => columnID)];
    const rows = await connection.query<Record<"schema" | "table" | "column", string | null>>(originsSql, numbers);
    return rows.map((row) =>
      tables
        .find(({ schema, name }) => schema === row.schema && name === row.table)
        ?.columns.find(({ name }) => name === row.column),
    );
  }

  return {
    async describe(file, given) {
      const telling = file.placeholders.filter(({ name, tested }) => !tested && !given.has(name));
      const unknown = [...new Set(telling.map(({ name }) => name))];
      const inputs = new Map(given);
      const fill = ({ name, tested }: Placeholder): string => {
        const type = inputs.get(name);
        return type ? typedNull(type) : tested ? "NULL" : `$${unknown.indexOf(name) + 1}`;
      };
      const first = await send(file, fill, unknown, (sql) => parse(client, sql));
      for (const [i, name] of unknown.entries()) inputs.set(name, types.argument(first.parameters[i] as number, false));

      // The planner finds what the parser does not, such as an ON CONFLICT that matches no key.
      await send(file, fill, [], (sql) => connection.query(`${explain}${sql}`), explain.length);

      const origins = await originsOf(first.fields);
      const called = file.tokens.filter((_, i) => is(file.tokens[i + 1], "("));
      return {
        inputs,
        outputs: first.fields.map(({ name, dataTypeID, dataTypeModifier }, i) => ({
          name,
          type: origins[i]?.type ?? types.value(dataTypeID, dataTypeModifier),
          fromNotNull: origins[i] !== undefined && !origins[i].nullable,
        })),
        volatile: called.some((token) =>
          writers.has(token.kind === "word" ? token.text.toLowerCase() : (nameOf(token) ?? "")),
        ),
      };
    },
  };
}

const explain = "EXPLAIN ";

function typedNull(type: ValueType): string {
  return `(NULL::${withNative(type).native})`;
}

/** Sends the statement, and turns a refusal into an error at its place in the file. `numbered` names `$1` and on. */
async function send<T>(
  file: SqlFile,
  fill: (placeholder: Placeholder) => string,
  numbered: readonly string[],
  ask: (sql: string) => Promise<T>,
  prefixLength = 0,
): Promise<T> {
  const pieces = piecesOf(file, fill);
  try {
    return await ask(pieces.map(({ piece }) => piece).join(""));
  } catch (cause) {
    const { message, position } = new DatabaseError(cause);
    const name = numbered[Number(/\$(\d+)/.exec(message)?.[1]) - 1];
    if (name !== undefined) {
      const offset = file.placeholders.find((each) => each.name === name)?.token.start;
      throw file.error(`${message.replace(/\$\d+/, `:${name}`)}. Give its type with @param or @claim`, offset);
    }
    if (position === undefined) throw file.error(message);
    // Postgres counts code points from 1.
    let left = position - prefixLength;
    const at = pieces.find(({ piece }) => {
      left -= [...piece].length;
      return left <= 0;
    });
    throw file.error(message, (at ?? pieces.at(-1))?.offset);
  }
}

/** node-postgres has no call for the protocol's Describe, but it hands the wire to any object with these methods. */
function parse(client: Client, text: string): Promise<Parsed> {
  return new Promise((resolve, reject) => {
    const parsed = { parameters: [] as number[], fields: [] as FieldDef[] };
    const onParameters = ({ dataTypeIDs }: { dataTypeIDs: number[] }): void => {
      parsed.parameters = dataTypeIDs;
    };
    client.query({
      submit(wire: Wire) {
        wire.once("parameterDescription", onParameters);
        wire.parse({ name: "", text, types: [] }, true);
        wire.describe({ type: "S", name: "" }, true);
        wire.sync();
      },
      handleRowDescription({ fields }: { fields: FieldDef[] }) {
        parsed.fields = fields;
      },
      handleError(error: Error, wire: Wire) {
        wire.off("parameterDescription", onParameters);
        reject(error);
      },
      handleReadyForQuery: () => resolve(parsed),
    });
  });
}
