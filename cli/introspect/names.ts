/** The names that clients use for the database's. */
import type { Context, Named } from "./found.ts";

/** A run of capitals is one word, less the capital that starts the next: `HTTPStatus`, `userIDs`. */
const word = /\p{Lu}{2,}s(?!\p{Ll})|\p{Lu}+(?!\p{Ll})\p{N}*|\p{Lu}?[^\p{Lu}]+/gu;

export function wordsOf(name: string): string[] {
  const runs = name.normalize("NFC").split(/[\P{ID_Continue}\p{Pc}]+/u);
  return runs.flatMap((run) => run.match(word) ?? []).map((each) => each.toLowerCase());
}

export function joinWords(words: readonly string[]): string {
  const name = words.map((each, i) => (i === 0 ? each : each.replace(/^./u, (first) => first.toUpperCase()))).join("");
  return /^\p{ID_Start}/u.test(name) ? name : name && `_${name}`;
}

export function clientName(name: string, fallback: string, context: Context): string {
  // A dot parts a schema from its table.
  const spelled = context.settings.naming === "camelCase" ? joinWords(wordsOf(name)) : name.replaceAll(".", "_");
  // Every object has a `constructor`, so no insert or policy could leave out a key of that name and still compile.
  return spelled in Object.prototype ? `${spelled}_` : spelled || fallback;
}

export interface Candidate {
  /** What to call it in a warning. */
  readonly label: string;
  readonly wanted: string;
  /** The config chose the name. */
  readonly pinned?: boolean;
}

/**
 * Gives each candidate its name, or where that is taken the name and a number. Pinned names come first, then earlier
 * candidates, so that a column added later never takes the name of one that apps already use.
 */
export function distinctNames(candidates: readonly Candidate[], warn?: Context["warn"]): string[] {
  const owners = new Map<string, Candidate>();
  for (const candidate of [...candidates.filter(({ pinned }) => pinned), ...candidates]) {
    if (!owners.has(candidate.wanted)) owners.set(candidate.wanted, candidate);
  }
  return candidates.map((candidate) => {
    const { wanted, label } = candidate;
    const owner = owners.get(wanted);
    if (owner === candidate) return wanted;
    let number = 2;
    while (owners.has(`${wanted}${number}`)) number++;
    const name = `${wanted}${number}`;
    owners.set(name, candidate);
    warn?.(`${label} is called ${name}, because ${owner?.label} is called ${wanted}. Give one of them a rename.`);
    return name;
  });
}

/** Names tables or functions: `order`, or outside the default schema `sales.order`. */
export function qualifiedNames(
  objects: readonly (Named & { readonly rename?: string })[],
  fallback: string,
  context: Context,
): string[] {
  const home = context.defaultSchema;
  const others = [...new Set(objects.map(({ schema }) => schema))].filter((schema) => schema !== home) as string[];
  const candidatesIn = (schema: string | undefined): Candidate[] =>
    objects
      .filter((object) => object.schema === schema)
      .map(({ name, rename }) => ({
        label: schema === home ? name : `${schema}.${name}`,
        wanted: rename ?? clientName(name, fallback, context),
        pinned: rename !== undefined,
      }));
  // Other schemas are properties of the same object as the default schema's tables.
  const schemas = others.map((name) => ({ label: `the schema ${name}`, wanted: clientName(name, "schema", context) }));
  const top = distinctNames([...candidatesIn(home), ...schemas], context.warn);
  const prefixes = top.splice(top.length - others.length);
  const names = new Map<string | undefined, string[]>([[home, top]]);
  for (const [i, schema] of others.entries()) {
    names.set(
      schema,
      distinctNames(candidatesIn(schema), context.warn).map((name) => `${prefixes[i]}.${name}`),
    );
  }
  return objects.map(({ schema }) => names.get(schema)?.shift() as string);
}
