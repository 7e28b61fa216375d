import ts from "typescript";

/** What generated code declares, and the globals that it or an override is likely to use. */
const reserved = `Tables Functions Queries Database Json Array BigInt Boolean Date Error Function Map Number Object Omit
  Partial Pick Promise Readonly ReadonlyArray Record Required Set String Symbol Uint8Array`.split(/\s+/);

/** A table takes these four names together, and the row of a function or a `.sql` file takes them too. */
const suffixes = ["", "Insert", "Update", "Table"];

/** Gives each key a type name that no earlier one has: `SalesOrder`, else `SalesOrderRow`, `SalesOrderRow2`, … */
export function typeNames(): (key: string) => string {
  const taken = new Set(reserved);
  return (key) => {
    const stem = pascalCase(key);
    for (let attempt = 0; ; attempt++) {
      const name = attempt === 0 ? stem : `${stem}Row${attempt > 1 ? attempt : ""}`;
      const family = suffixes.map((suffix) => name + suffix);
      if (family.some((each) => taken.has(each))) continue;
      for (const each of family) taken.add(each);
      return name;
    }
  };
}

/** TypeScript is asked which characters it takes, since its Unicode tables are older than Node's. */
function pascalCase(key: string): string {
  const target = ts.ScriptTarget.Latest;
  const name = key
    .split(/[^\p{L}\p{M}\p{N}]+/u)
    .flatMap(([first = "", ...rest]) => [...first.toUpperCase(), ...rest])
    .filter((character) => ts.isIdentifierPart(character.codePointAt(0) ?? 0, target))
    .join("");
  return ts.isIdentifierStart(name.codePointAt(0) ?? 0, target) ? name : `_${name}`;
}
