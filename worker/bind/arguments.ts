import type { DialectName } from "../../schema/catalog.ts";
import type { GatewayError } from "../../schema/errors.ts";
import type { DateUnit } from "../../schema/request.ts";
import type { ValueKind, ValueType } from "../../schema/value-type.ts";
import { isTemporal } from "../values/moment.ts";
import { refusal, type Scope } from "./binder.ts";
import { chosenType, valueScale } from "./parameters.ts";
import type { Call, Expr, Parameter } from "./tree.ts";
import {
  commonType,
  comparable,
  convert,
  describe,
  expectType,
  isFlexible,
  isOpen,
  momentLike,
  unknown,
  widened,
} from "./types.ts";

/** The arguments of one call, while its builtin gives them their types. */
export class Arguments {
  readonly scope: Scope;
  readonly exprs: Expr[];
  searched: Call["searched"];
  readonly #unit: DateUnit | undefined;
  readonly #path: string;

  constructor(scope: Scope, exprs: Expr[], unit: DateUnit | undefined, path: string) {
    this.scope = scope;
    this.exprs = exprs;
    this.#unit = unit;
    this.#path = path;
  }

  get dialect(): DialectName {
    return this.scope.binder.dialect;
  }

  get unit(): DateUnit {
    if (!this.#unit) throw refusal("invalid_request", this.#path, "this function needs a unit");
    return this.#unit;
  }

  at(position: number): Expr {
    return this.exprs[position] as Expr;
  }

  /** Gives one argument this type. An optional one may be absent. */
  as(position: number, type: ValueType): ValueType {
    const expr = this.exprs[position];
    if (expr) this.exprs[position] = expectType(this.scope.binder, expr, type, this.#pathOf(position));
    return type;
  }

  allAs(type: ValueType): ValueType {
    for (const position of this.exprs.keys()) this.as(position, type);
    return type;
  }

  /** The type of an argument that must be of one of these kinds. A value that is none of them is read as the last. */
  of(position: number, kinds: readonly ValueKind[]): ValueType {
    const expr = this.at(position);
    if (kinds.includes(expr.type.kind) && expr.type !== unknown) return this.as(position, expr.type);
    const last = kinds.at(-1);
    if (isOpen(expr) && last && last !== "array") return this.as(position, widened({ kind: last }));
    throw this.refuse("type_mismatch", position, `expected ${kinds.join(" or ")}, not ${describe(expr.type)}`);
  }

  /** Gives all arguments the type that they share, for the purpose. */
  common(purpose: "choice" | "equality" | "order" | "extreme" | "arithmetic"): ValueType {
    const { binder } = this.scope;
    const ready = this.exprs.map((expr, position) =>
      purpose === "choice" ? expr : comparable(binder, expr, this.#pathOf(position), purpose !== "equality"),
    );
    const path = this.#pathOf(ready.length - 1);
    const shared =
      purpose === "choice" || purpose === "extreme" ? chosenType(binder, ready, path) : commonType(ready, path);
    const type = purpose === "arithmetic" ? widened(shared === unknown ? { kind: "float" } : shared) : shared;
    ready.forEach((expr, position) => {
      // In arithmetic a decimal value keeps its own scale, since the result's follows from it.
      const ownScale = purpose === "arithmetic" && type.kind === "decimal" && isFlexible(expr);
      this.exprs[position] = convert(
        expr,
        ownScale ? { kind: "decimal", scale: valueScale(binder, expr) } : type,
        binder.dialect,
      );
    });
    return type;
  }

  /** As `common`, for operands that are only compared. A column of timestamps then stays as it is, and keeps its index. */
  compare(purpose: "equality" | "order"): void {
    const [column, ...others] = this.exprs.filter((expr) => expr.op === "column");
    const type = column && others.length === 0 ? momentLike(column.type, this.dialect) : undefined;
    if (!type || !this.exprs.every((expr) => isOpen(expr) || isTemporal(expr.type))) this.common(purpose);
    else for (const [position, expr] of this.exprs.entries()) this.exprs[position] = convert(expr, type, this.dialect);
  }

  /** An argument that must be a value, since the SQL is made from it or must not be able to raise. */
  value(position: number): Parameter {
    const expr = this.at(position);
    if (expr.op !== "parameter")
      throw this.refuse("invalid_request", position, "this must be a value, not an expression");
    return expr;
  }

  /** Lets the plan depend on a fact about an argument that is a value. `fact` may refuse it. */
  observe<T extends string | number | boolean>(position: number, fact: (value: unknown) => T): T {
    const { index } = this.value(position);
    if (index === undefined) throw this.refuse("invalid_request", position, "this must be a value, not a claim");
    return this.scope.binder.observe((values) => fact(values[index]));
  }

  /** Requires a whole number within bounds, and gives it. */
  whole(position: number, least: number, most: number): number {
    this.as(position, { kind: "integer" });
    return this.observe(position, (value) => {
      if (Number.isInteger(value) && (value as number) >= least && (value as number) <= most) return value as number;
      throw this.refuse("invalid_value", position, `expected a whole number from ${least} to ${most}`);
    });
  }

  refuse(code: GatewayError["code"], position: number, message: string): GatewayError {
    return refusal(code, this.#pathOf(position), message);
  }

  #pathOf(position: number): string {
    return `${this.#path}.args[${position}]`;
  }
}
