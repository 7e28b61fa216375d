/** What sqld, the libSQL server, refuses although SQLite itself would run it. */

/** An error that travels inside a successful HTTP response. */
export class HranaError extends Error {
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

const quotedOrComment = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[\s\S]*?\*\//g;
const triggerBody = /\bCREATE\s+TRIGGER\b[\s\S]*?;\s*END\b/gi;
const unsupported = /^(VACUUM|ANALYZE|CREATE\s+TEMP(ORARY)?|CREATE\s+\w+\s+(IF\s+NOT\s+EXISTS\s+)?temp(?=\s*\.))\b/i;

/** Pragmas that may take an argument, and those that may only be read. */
const openPragma =
  /^(table_(list|x?info)|index_(list|x?info)|foreign_key(s|_list|_check)|defer_foreign_keys|(integrity|quick)_check|(collation|database|function|module|pragma)_list|compile_options|data_version|freelist_count|page_count|user_version|legacy_alter_table)$/i;
const readablePragma =
  /^(journal_mode|busy_timeout|query_only|encoding|page_size|max_page_count|cache_size|synchronous|schema_version|application_id|auto_vacuum|recursive_triggers)$/i;

/** Splits SQL into statements with their quoted parts blanked, and throws if sqld would refuse one. */
export function checkScript(sql: string): string[] {
  const statements = sql
    .replace(quotedOrComment, (text) => (/^[-/]/.test(text) ? " " : "''"))
    .replace(triggerBody, "CREATE TRIGGER")
    .split(";")
    .map((statement) => statement.trim())
    .filter(Boolean);
  for (const statement of statements) {
    const [, pragma, argument] = /^PRAGMA\s+(?:\w+\.)?(\w+)\s*(\S)?/i.exec(statement) ?? [];
    const badPragma = pragma && !openPragma.test(pragma) && (argument || !readablePragma.test(pragma));
    if (badPragma || unsupported.test(statement)) {
      throw new HranaError("SQL_PARSE_ERROR", `SQL string could not be parsed: unsupported statement: ${statement}`);
    }
  }
  return statements;
}

/** Throws unless the SQL is one statement that sqld runs. Gives the name of each parameter, null for a bare `?`. */
export function checkStatement(sql: string): (string | null)[] {
  const [statement, another] = checkScript(sql);
  if (statement === undefined) throw new HranaError("SQL_NO_STATEMENT", "SQL string does not contain any statement");
  if (another !== undefined) throw new HranaError("SQL_MANY_STATEMENTS", "SQL string contains more than one statement");
  const names: (string | null)[] = [];
  for (const [name, number] of statement.matchAll(/\?(\d*)|(?<!\w)[:@$]\w+/g)) {
    if (number) names[Math.min(Number(number), maxParameters) - 1] = name;
    else if (name === "?") names.push(null);
    else if (!names.includes(name)) names.push(name);
  }
  return Array.from(names, (name) => name ?? null);
}

const maxParameters = 32_766;
