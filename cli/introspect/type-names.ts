import { lookup } from "../../schema/catalog.ts";
import type { ValueKind, ValueType } from "../../schema/value-type.ts";
import type { Context } from "./found.ts";
import { overrideType } from "./overrides.ts";
import { usualNative } from "./postgres/native.ts";

/** Reads a type as a declared function or an annotation spells it. */
export type TypeNamed = (name: string) => ValueType | undefined;

/** Takes one of the database's own names, a kind such as `bytes`, a key of `[types]`, or any of them and `[]`. */
export function typeReader(ofDatabase: TypeNamed, context: Context): TypeNamed {
  const read: TypeNamed = (name) => {
    if (name.endsWith("[]")) {
      const element = read(name.slice(0, -2));
      return element && { kind: "array", element };
    }
    const [, precision, scale = 0] = /^(?:decimal|numeric)\s*\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)$/i.exec(name) ?? [];
    if (precision) return { kind: "decimal", precision: Number(precision), scale: Number(scale) };
    const kind = Object.hasOwn(usualNative, name) ? (name as ValueKind) : lookup(context.settings.types, name)?.kind;
    return ofDatabase(name) ?? (kind && overrideType({ kind }, [name], context));
  };
  return read;
}
