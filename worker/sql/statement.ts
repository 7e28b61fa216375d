/** Collects the parameters of one statement while its SQL is written. */
import { GatewayError } from "../../schema/errors.ts";
import { refusal } from "../bind/binder.ts";
import type { Parameter, RowsColumn } from "../bind/tree.ts";
import type { DriverLimits } from "../drivers/driver.ts";
import type { Limits } from "../limits.ts";
import type { PlannedStatement } from "../plan.ts";
import { Misfit } from "../values/misfit.ts";
import { toDatabase } from "../values/to-database.ts";
import { type AbortReason, abortTag } from "./abort.ts";
import type { Binding, CarriedColumn, Dialect } from "./dialect.ts";

export interface Destination {
  readonly dialect: Dialect;
  readonly limits: Limits;
  readonly driverLimits: DriverLimits | undefined;
  /** The characters of SQL that the request's expressions have come to. */
  readonly written: { characters: number };
}

/** Binding estimates how large a request's SQL is, but rules and cursors add to it afterwards. */
const mostCharacters = 4_000_000;
/** Postgres counts a statement's parameters in 16 bits. */
const mostBindings = 65_535;

export class StatementWriter {
  readonly dialect: Dialect;
  readonly limits: Limits;
  readonly step: number;
  readonly #patternBytes: number | undefined;
  readonly #written: Destination["written"];
  readonly #bindings: Binding[] = [];
  readonly #placeholders = new Map<Parameter, string>();
  readonly #aliases = new Map<number, string>();
  readonly #hoisted: string[] = [];
  #prefix = "t";
  #depth = 0;

  constructor({ dialect, limits, driverLimits, written }: Destination, step: number) {
    this.dialect = dialect;
    this.limits = limits;
    this.step = step;
    this.#written = written;
    this.#patternBytes = driverLimits?.patternBytes;
  }

  alias(id: number): string {
    return this.#aliases.get(id) ?? `${this.#prefix}${id}`;
  }

  /** For a source that SQL knows by a name of its own. Call it before writing anything. */
  rename(id: number, name: string): void {
    this.#aliases.set(id, name);
    if (/^"t\d+"$/i.test(name)) this.#prefix = "u";
  }

  bind = (binding: Binding): string => {
    if (this.#bindings.length === mostBindings) throw this.#tooLarge();
    return this.dialect.placeholder(this.#bindings.push(binding) - 1);
  };

  /** Writes an expression, and counts it against the request's total in place of the parts that it is made of. */
  expression(write: () => string): string {
    const before = this.#written.characters;
    const sql = write();
    this.#written.characters = Math.max(this.#written.characters, before + sql.length);
    if (this.#written.characters > mostCharacters) throw this.#tooLarge();
    return sql;
  }

  /**
   * A select inside another. Those that would lie too deep for the parser go into a WITH on the outermost one. SQLite
   * expands a CTE where it is used, so they may still name the rows around them.
   */
  subquery(write: () => string): string {
    const depth = ++this.#depth;
    const sql = write();
    this.#depth--;
    if (depth === 1 && this.#hoisted.length > 0) return `WITH ${this.#hoisted.splice(0).join(", ")} ${sql}`;
    if (depth % this.dialect.mostSubqueries !== 0) return sql;
    const name = `_querygate_deep${this.#hoisted.length}`;
    this.#hoisted.push(`${name} AS NOT MATERIALIZED (${sql})`);
    return `SELECT * FROM ${name}`;
  }

  parameter(parameter: Parameter): string {
    const placeholder = this.#placeholders.get(parameter) ?? this.bind(this.#bindingOf(parameter));
    this.#placeholders.set(parameter, placeholder);
    return this.dialect.typed(placeholder, parameter.type);
  }

  carried({ type, storing, cells, place }: RowsColumn): CarriedColumn {
    const convert = toDatabase(type, this.dialect.name, storing);
    return {
      type,
      cells: (inputs) =>
        cells(inputs).map((cell, row) => {
          try {
            return convert(cell);
          } catch (error) {
            if (!(error instanceof Misfit)) throw error;
            const { path, subject } = place(row);
            throw refusal(error.code, path, `${subject}: ${error.message}`);
          }
        }),
    };
  }

  require(condition: string, reason: AbortReason, count?: string): string {
    return this.dialect.require(condition, abortTag(reason, this.step, count));
  }

  finish(sql: string): PlannedStatement {
    const [bindings, { parameters }] = [this.#bindings, this.dialect];
    return { sql, step: this.step, parameters: (inputs) => parameters(bindings.map((binding) => binding(inputs))) };
  }

  #tooLarge(): GatewayError {
    return new GatewayError("limit_exceeded", "the request's SQL would be too large", { step: this.step });
  }

  #bindingOf({ type, storing, value, claim, path, pattern }: Parameter): Binding {
    const convert = toDatabase(type, this.dialect.name, storing);
    const { step } = this;
    const patternBytes = pattern ? this.#patternBytes : undefined;
    return (inputs) => {
      try {
        const converted = convert(claim ? asClaimed(value(inputs), type.kind) : value(inputs));
        if (patternBytes !== undefined && new TextEncoder().encode(`${converted}`).length > patternBytes) {
          throw refusal(
            "limit_exceeded",
            path,
            `this database takes patterns of ${patternBytes} bytes; contains, startsWith and endsWith have no limit`,
          );
        }
        return converted;
      } catch (error) {
        if (!(error instanceof Misfit)) throw error;
        if (claim === undefined) throw refusal(error.code, path, error.message);
        throw new GatewayError("forbidden", `the caller's claim "${claim}" does not fit the policy: ${error.message}`, {
          step,
        });
      }
    };
  }
}

/** A token's subject is text even where the user's key is a number, and some issuers send ids as numbers. */
function asClaimed(claim: unknown, kind: string): unknown {
  if (kind === "integer" && typeof claim === "string" && /^(0|-?[1-9]\d*)$/.test(claim)) return { $bigint: claim };
  return kind === "text" && Number.isSafeInteger(claim) ? `${claim}` : claim;
}
