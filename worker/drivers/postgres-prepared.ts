/** Clients choose the shapes of their queries, so both bounds keep them from filling the server's memory. */
const capacity = 200;
const longestSql = 20_000;

let lastId = 0;

/** The named statements that one connection holds, least recently used first. */
export class PreparedStatements {
  readonly #names = new Map<string, string>();
  #added: { readonly sql: string; readonly position: number }[] = [];
  #toClose: string[] = [];

  /** Gives the names to close ahead of the script, where no error can make the server skip them. */
  startScript(): readonly string[] {
    const names = this.#toClose;
    this.#toClose = [];
    this.#added = [];
    return names;
  }

  nameOf(sql: string): string | undefined {
    const name = this.#names.get(sql);
    if (name !== undefined) {
      this.#names.delete(sql);
      this.#names.set(sql, name);
    }
    return name;
  }

  /** Gives a name to parse the SQL under, unless it is not worth keeping. */
  add(sql: string, position: number): string | undefined {
    if (sql.length > longestSql) return undefined;
    const [oldest] = this.#names.keys();
    if (oldest !== undefined && this.#names.size >= capacity) this.#forget(oldest);
    const name = `querygate_${++lastId}`;
    this.#names.set(sql, name);
    this.#added.push({ sql, position });
    return name;
  }

  /** After an error the server skips the rest of the script, so those statements were never parsed. */
  forgetAddedFrom(failed: number): void {
    for (const { sql, position } of this.#added) if (position >= failed) this.#forget(sql);
  }

  forgetAll(): void {
    for (const sql of this.#names.keys()) this.#forget(sql);
  }

  #forget(sql: string): void {
    const name = this.#names.get(sql);
    if (name !== undefined) this.#toClose.push(name);
    this.#names.delete(sql);
  }
}
