/** For the `catch` of an optional peer's import. Bundlers let a missing package pass only if the import has one. */
export function missingPackage(name: string, purpose: string): (cause: unknown) => never {
  return (cause) => {
    throw new Error(`${purpose} needs the ${name} package. Run: npm install --save-dev ${name}`, { cause });
  };
}
