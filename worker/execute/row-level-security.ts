import { GatewayError } from "../../schema/errors.ts";
import { type Caller, claimsJson } from "../auth/caller.ts";
import type { Statement } from "../drivers/driver.ts";
import type { Claims } from "../plan.ts";

export interface RowLevelSecurity {
  /** The Postgres role to run as. Without it the connection's own is kept, and a table's owner bypasses its rules. */
  readonly role?: string | ((claims: Claims | null) => string) | undefined;
}

/** The setting that PostgREST, Supabase and Neon's helper functions read. */
const setClaims = "set_config('request.jwt.claims', $1, true)";

/** Both settings end with the transaction, so nothing is left on a pooled connection. */
export function actAs(caller: Caller, options: RowLevelSecurity): Statement {
  const claims = claimsJson(caller.presented ?? {});
  if (!("role" in options)) return { sql: `SELECT ${setClaims} AS claims`, parameters: [claims] };
  const role = typeof options.role === "function" ? options.role(caller.claims) : options.role;
  // Postgres takes NULL and "none" to mean the connection's own role, which is the most privileged one.
  if (typeof role !== "string" || role === "" || role === "none") {
    throw new GatewayError("misconfigured", "rowLevelSecurity.role must name a role for every caller");
  }
  return { sql: `SELECT ${setClaims} AS claims, set_config('role', $2, true) AS role`, parameters: [claims, role] };
}
