/** The catalog's functions: those found in Postgres, and those that the config declares. */
import type { Parameter, Routine } from "../../schema/catalog.ts";
import type { ValueType } from "../../schema/value-type.ts";
import { type Declaration, keyPath } from "../config/settings.ts";
import { nameColumns } from "./columns.ts";
import { type Context, type FoundRoutine, labelOf } from "./found.ts";
import { clientName, distinctNames, qualifiedNames } from "./names.ts";
import { withNative } from "./postgres/native.ts";
import { requireKnown, settingsFor, settingsKey } from "./selection.ts";
import { settingError } from "./setting-error.ts";
import type { TypeNamed } from "./type-names.ts";

export function catalogFunctions(
  found: readonly FoundRoutine[],
  typeNamed: TypeNamed,
  context: Context,
): Record<string, Routine[]> {
  const { functions: entries, declare } = context.settings;
  const entryKeys = found.map((routine) => settingsKey(entries, routine, context));
  requireKnown(entries, entryKeys, ["functions"], "function among those that are read");

  const families = new Map<string, FoundRoutine[]>();
  for (const routine of found) {
    const identity = `${routine.schema}\0${routine.name}`;
    families.set(identity, [...(families.get(identity) ?? []), routine]);
  }
  const groups = [
    ...Object.entries(declare).map(([key, declaration]) => ({
      schema: context.defaultSchema,
      name: key,
      rename: key,
      overloads: [declared(key, declaration, typeNamed, context)],
    })),
    ...[...families.values()].map((family) => {
      const { schema, name } = family[0] as FoundRoutine;
      const rename = settingsFor(entries, { schema, name }, context)?.rename;
      return { schema, name, rename, overloads: family.map((routine) => nameRoutine(routine, context)) };
    }),
  ];
  const names = qualifiedNames(groups, "function", context);
  return Object.fromEntries(groups.map(({ overloads }, i) => [names[i], overloads]));
}

function nameRoutine(routine: FoundRoutine, context: Context): Routine {
  const label = labelOf(routine, context);
  const keys = distinctNames(
    routine.parameters.map(({ name = "" }, i) => ({ label: name, wanted: clientName(name, `arg${i + 1}`, context) })),
  );
  return {
    ...routine,
    parameters: routine.parameters.map((parameter, i) => ({ key: keys[i] as string, ...parameter })),
    columns: routine.columns && nameColumns(label, routine.columns, context),
  };
}

function declared(key: string, declaration: Declaration, typeNamed: TypeNamed, context: Context): Routine {
  const { name = key, schema, template, comment } = declaration;
  const place = (...path: PropertyKey[]): string => keyPath("declare", key, ...path);
  const typeAt = (spelled: string, ...path: PropertyKey[]): ValueType => {
    const type = typeNamed(spelled);
    if (!type) throw settingError(place(...path), `there is no type "${spelled}"`);
    if (type.kind === "array" && context.dialect === "sqlite")
      throw settingError(place(...path), "SQLite has no arrays");
    return type;
  };
  const parameters = declaration.parameters.map((parameter, i, all): Parameter => {
    if (all.findIndex((other) => other.name === parameter.name) < i) {
      throw settingError(place("parameters", i, "name"), `"${parameter.name}" is given twice`);
    }
    const type = typeAt(parameter.type, "parameters", i, "type");
    return { key: parameter.name, type: context.dialect === "postgres" ? withNative(type) : type };
  });
  for (const [mark, index] of template?.matchAll(/\{(\d+)\}/g) ?? []) {
    if (Number(index) >= parameters.length) throw settingError(place("template"), `${mark} has no parameter`);
  }
  return {
    name,
    schema,
    kind: "scalar",
    parameters,
    returns: typeAt(declaration.returns, "returns"),
    template,
    comment,
  };
}
