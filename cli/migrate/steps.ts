import { CliError } from "../cli-error.ts";
import type { Connection, DatabaseError, SqlStatement } from "../database/connection.ts";
import { type ScriptStatement, splitStatements } from "../database/split.ts";
import type { MigrationFile } from "./files.ts";

/** A statement, and what to say if it fails. */
export interface Step extends SqlStatement {
  readonly explain?: (error: DatabaseError) => string;
}

const transactionBounds = /^(BEGIN|START TRANSACTION|COMMIT|END)\b/;
const rollback = /^(ABORT|PREPARE TRANSACTION|ROLLBACK(?!.* TO\b))/;
const refusedByD1 = /^(BEGIN|COMMIT|END|SAVEPOINT|ATTACH|CREATE TEMP|CREATE TEMPORARY)\b/;
const tableName = String.raw`(?:main\.)?(?:"((?:[^"]|"")+)"|\x60([^\x60]+)\x60|\[([^\]]+)\]|([^\s(]+))`;
const dropTable = new RegExp(String.raw`^DROP\s+TABLE\s+(?:IF\s+EXISTS\s+)?${tableName}`, "i");
const makeTable = new RegExp(
  String.raw`^(?:ALTER\s+TABLE\s[^]*\sRENAME\s+TO|CREATE\s+TABLE(?:\s+IF\s+NOT\s+EXISTS)?)\s+${tableName}`,
  "i",
);

/** Turns a file into the statements of one transaction, with the checks that keep a SQLite rebuild from losing rows. */
export async function stepsOf(
  connection: Connection,
  file: MigrationFile,
): Promise<{ steps: Step[]; foreignKeys: boolean }> {
  const statements = statementsOf(connection, file);
  if (connection.d1) {
    const steps = statements.flatMap((statement, index) => [
      ...cascadeCheck(file, statement, statements.slice(index + 1)),
      stepFor(file, statement),
    ]);
    return { steps, foreignKeys: true };
  }
  const steps = statements.map((statement) => stepFor(file, statement));
  // Only where they must be off: a migration that deletes rows expects its cascades to run.
  const keysOff = ({ sql }: ScriptStatement): boolean =>
    dropTable.test(sql) || /^PRAGMA\s+foreign_keys\s*[=(]\s*['"]?(off|no|false|0)/i.test(sql);
  if (connection.dialect === "postgres" || !statements.some(keysOff)) return { steps, foreignKeys: true };
  return { steps: [...steps, await orphanCheck(connection, file)], foreignKeys: false };
}

function statementsOf(connection: Connection, { path, sql }: MigrationFile): ScriptStatement[] {
  if (/^--\s*(migrate:down|\+goose down|\+migrate down|down migration)\b/im.test(sql)) {
    throw new CliError(`${path} has a down section, which would run too. Move it to a file of the same name in down/.`);
  }
  const statements = splitStatements(sql, connection.dialect);
  if (statements.length === 0) throw new CliError(`${path} has no statements. Write them, or delete the file.`);
  for (const { opening, line } of statements) {
    if (rollback.test(opening)) throw new CliError(`${path}:${line}: a migration cannot end its own transaction.`);
    const refused = connection.d1 && refusedByD1.exec(opening)?.[0];
    if (refused) throw new CliError(`${path}:${line}: D1 does not allow ${refused}.`);
  }
  // The whole file is one transaction already, and its own COMMIT would end that early.
  return statements.filter(({ opening }) => !transactionBounds.test(opening));
}

function stepFor({ path }: MigrationFile, { sql, line }: ScriptStatement): Step {
  return {
    sql,
    explain({ message, detail, position = 0 }) {
      const linesBefore = [...sql].slice(0, position).filter((character) => character === "\n").length;
      return `${path}:${line + linesBefore}: ${message}${detail ? ` (${detail})` : ""}`;
    },
  };
}

/** SQLite has no RAISE outside triggers, but a bad JSON path is an error that quotes the path. */
const raise = (name: string): string => `json_extract('{}', '<' || hex(${name}) || '>')`;

function raisedName({ message }: DatabaseError): string | undefined {
  const hex = /<([\dA-F]+)>/.exec(message)?.[1];
  return hex && Buffer.from(hex, "hex").toString();
}

/** Stands in for the foreign keys while they are off. Rows that were orphans before do not count. */
async function orphanCheck(connection: Connection, { path }: MigrationFile): Promise<Step> {
  const orphans = `SELECT "table" AS name, count(*) AS n FROM pragma_foreign_key_check GROUP BY 1`;
  // This fails on a key that matches no unique index, which may be what the migration mends.
  const before = await connection.query<{ name: string; n: number }>(orphans).catch(() => []);
  return {
    sql: `SELECT ${raise("name")} FROM (${orphans}) WHERE n > coalesce((SELECT value FROM json_each(?1) WHERE key = name), 0)`,
    params: [JSON.stringify(Object.fromEntries(before.map(({ name, n }) => [name, n])))],
    explain(error) {
      const table = raisedName(error);
      return `${path}: ${table ? `it would leave rows of ${table} whose foreign key refers to nothing` : error.message}`;
    },
  };
}

/** D1 cannot turn foreign keys off, so there a rebuild's DROP TABLE fires the ON DELETE actions of its children. */
function cascadeCheck({ path }: MigrationFile, statement: ScriptStatement, later: readonly ScriptStatement[]): Step[] {
  const table = nameIn(dropTable, statement);
  if (!table || !later.some((other) => nameIn(makeTable, other)?.toLowerCase() === table.toLowerCase())) return [];
  return [
    {
      sql: `SELECT ${raise("child.name")} FROM sqlite_master AS child, pragma_foreign_key_list(child.name) AS link
        WHERE child.type = 'table' AND lower(child.name) <> lower(?1) AND lower(link."table") = lower(?1)
          AND link.on_delete NOT IN ('NO ACTION', 'RESTRICT')`,
      params: [table],
      explain(error) {
        const child = raisedName(error);
        if (!child) return `${path}: ${error.message}`;
        return (
          `${path}:${statement.line}: D1 keeps foreign keys on, so dropping ${table} would delete or change rows of ` +
          `${child}. Copy ${child} aside and drop it first, then make it again`
        );
      },
    },
  ];
}

function nameIn(pattern: RegExp, { sql }: ScriptStatement): string | undefined {
  return pattern.exec(sql)?.slice(1).find(Boolean)?.replaceAll('""', '"');
}
