import type { DialectName } from "../../schema/catalog.ts";
import { GatewayError } from "../../schema/errors.ts";
import { idempotencyTable as table } from "../../schema/service-tables.ts";
import type { Caller } from "../auth/caller.ts";
import { digest } from "../digest.ts";
import type { Statement } from "../drivers/driver.ts";
import type { ParsedRequest } from "../parse/parse.ts";

/** The opening of a transaction that must happen only once. */
export interface KeyClaim {
  readonly statements: readonly Statement[];
  /** Recognises, in the database's message, that the key had been used. */
  refusalIn(message: string): GatewayError | undefined;
}

/**
 * Takes the key, or one that has expired. For a live one it raises an error that carries $5 if the request is the same
 * and $6 if not, which rolls the transaction back. A concurrent repeat waits on the row until the first has ended.
 */
const claimSql: Readonly<Record<DialectName, string>> = {
  postgres: `INSERT INTO ${table} AS k (id, request, expires_at) VALUES ($1, $2, $3::bigint) ON CONFLICT (id) DO UPDATE SET request = excluded.request, expires_at = (CASE WHEN k.expires_at <= $4::bigint THEN excluded.expires_at::text WHEN k.request = excluded.request THEN $5::text ELSE $6::text END)::bigint`,
  sqlite: `INSERT INTO ${table} (id, request, expires_at) VALUES (?1, ?2, CAST(?3 AS INTEGER)) ON CONFLICT (id) DO UPDATE SET request = excluded.request, expires_at = CASE WHEN expires_at <= CAST(?4 AS INTEGER) THEN excluded.expires_at ELSE json_extract('{}', CASE WHEN request = excluded.request THEN ?5 ELSE ?6 END) END`,
};

const sweepSql: Readonly<Record<DialectName, string>> = {
  postgres: `DELETE FROM ${table} WHERE id IN (SELECT id FROM ${table} WHERE expires_at <= $1::bigint LIMIT 1000 FOR UPDATE SKIP LOCKED)`,
  sqlite: `DELETE FROM ${table} WHERE id IN (SELECT id FROM ${table} WHERE expires_at <= CAST(?1 AS INTEGER) LIMIT 1000)`,
};

/** Sweeping in every transaction would make all serializable ones conflict with each other. */
const sweepEveryMs = 1000;

export function createKeyClaims(
  dialect: DialectName,
  seconds = 24 * 60 * 60,
): (request: ParsedRequest, caller: Caller) => Promise<KeyClaim> {
  if (!Number.isSafeInteger(seconds * 1000) || seconds <= 0) {
    throw new TypeError(`idempotencySeconds must be a positive number of seconds, not ${seconds}`);
  }
  let nextSweep = 0;

  return async (request, caller) => {
    const id = await digest(JSON.stringify([caller.identity(), request.idempotencyKey]));
    const fingerprint = await digest(JSON.stringify([request.steps, request.values]));
    // With the id in them, text that someone else stored cannot pass for these in the message of a failed cast.
    const [repeated, reused] = [`repeated_${id}`, `reused_${id}`];
    const now = Date.now();
    const parameters = [id, fingerprint, `${now + seconds * 1000}`, `${now}`, repeated, reused];
    const statements = [{ sql: claimSql[dialect], parameters }];
    if (now >= nextSweep) {
      nextSweep = now + sweepEveryMs;
      statements.push({ sql: sweepSql[dialect], parameters: [`${now}`] });
    }
    return {
      statements,
      refusalIn(message) {
        if (message.includes(repeated)) {
          return new GatewayError("already_applied", "this request was applied before, and has not been applied again");
        }
        if (!message.includes(reused)) return undefined;
        const problem = "this idempotency key was already used for a different request";
        return new GatewayError("invalid_request", problem, { path: "idempotencyKey" });
      },
    };
  };
}
