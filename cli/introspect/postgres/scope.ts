/** SQL conditions that tables and routines share. `$1` is the config's `schemas`, or NULL for all of the user's. */
export const inSchemas = `coalesce(n.nspname = ANY ($1::text[]), n.nspname !~ '^pg_' AND n.nspname <> 'information_schema')`;

/** The name of the extension that owns an object, or NULL. */
export function extensionOf(catalog: string, oid: string): string {
  return `(SELECT e.extname FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
    WHERE d.classid = '${catalog}'::regclass AND d.objid = ${oid} AND d.deptype = 'e')`;
}
