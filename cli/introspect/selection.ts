/** Which objects the config asks for, and which of its entries speaks of each. */
import picomatch from "picomatch";
import { lookup } from "../../schema/catalog.ts";
import { keyPath } from "../config/settings.ts";
import { type Context, labelOf, type Named } from "./found.ts";
import { settingError } from "./setting-error.ts";

/** A glob may give the name alone, or `schema.name`. */
export function selector(include: readonly string[] | undefined, exclude: readonly string[]): (of: Named) => boolean {
  const matcher = (globs: readonly string[]): ((of: Named) => boolean) => {
    const matches = picomatch([...globs], { dot: true, bash: true, windows: false });
    return ({ schema, name }) => matches(name) || (schema !== undefined && matches(`${schema}.${name}`));
  };
  const included = include ? matcher(include) : () => true;
  const excluded = matcher(exclude);
  return (object) => included(object) && !excluded(object);
}

/** The key under `[tables]` or `[functions]` for an object. The default schema may be given or left out. */
export function settingsKey(entries: object, object: Named, context: Context): string {
  const qualified = `${object.schema}.${object.name}`;
  return Object.hasOwn(entries, qualified) ? qualified : labelOf(object, context);
}

export function settingsFor<T>(entries: Readonly<Record<string, T>>, object: Named, context: Context): T | undefined {
  return lookup(entries, settingsKey(entries, object, context));
}

/** An entry that matches nothing is a typing mistake or is out of date, and would otherwise silently do nothing. */
export function requireKnown(entries: object, known: readonly string[], path: readonly string[], what: string): void {
  const unknown = Object.keys(entries).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const bare = (name: string): string => name.replaceAll("_", "").toLowerCase();
  const near = known.find((name) => bare(name) === bare(unknown));
  const hint = near === undefined ? "" : ` Did you mean ${keyPath(near)}?`;
  throw settingError(keyPath(...path, unknown), `there is no such ${what}.${hint}`);
}
