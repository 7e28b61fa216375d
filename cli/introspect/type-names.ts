import type { ValueKind, ValueType } from "../../schema/value-type.ts";
import type { Context } from "./found.ts";
import { overrideType } from "./overrides.ts";
import { usualNative } from "./postgres/native.ts";

/** Reads a type as a declared function or an annotation spells it. */
export type TypeNamed = (name: string) => ValueType | undefined;

/** Takes one of the database's own names, a kind such as `bytes`, or either of them followed by `[]`. */
export function typeReader(ofDatabase: TypeNamed, context: Context): TypeNamed {
  const read: TypeNamed = (name) => {
    if (name.endsWith("[]")) {
      const element = read(name.slice(0, -2));
      return element && { kind: "array", element };
    }
    const kind = Object.hasOwn(usualNative, name) ? (name as ValueKind) : undefined;
    return ofDatabase(name) ?? (kind && overrideType({ kind }, [name], context));
  };
  return read;
}
