import * as errors from "jose/errors";
import { createRemoteJWKSet } from "jose/jwks/remote";
import type { JWTVerifyGetKey } from "jose/jwt/verify";
import { GatewayError } from "../../schema/errors.ts";
import { isLoopback } from "../http/development.ts";

export interface KeySource {
  /** The only ones that a token may name. */
  readonly algorithms: readonly string[];
  readonly find: JWTVerifyGetKey;
}

export function sharedSecret(secret: unknown, algorithms: readonly string[] = ["HS256"]): KeySource {
  const bytes = new TextEncoder().encode(typeof secret === "string" ? secret : "");
  requireAll(algorithms, /^HS(256|384|512)$/, "a secret");
  for (const algorithm of algorithms) {
    // RFC 7518 asks for a key as long as the hash. A shorter one can be guessed offline from any token.
    const needed = Number(algorithm.slice(2)) / 8;
    if (bytes.length < needed) throw misconfigured(`the secret must be at least ${needed} bytes for ${algorithm}`);
  }
  // Keys are kept rather than promises of them: a Worker cancels a promise along with the request that made it.
  const imported = new Map<string, CryptoKey>();
  const find: JWTVerifyGetKey = async ({ alg }) => {
    const hash = `SHA-${alg.slice(2)}`;
    const key =
      imported.get(alg) ?? (await crypto.subtle.importKey("raw", bytes, { name: "HMAC", hash }, false, ["verify"]));
    imported.set(alg, key);
    return key;
  };
  return { algorithms, find };
}

export function publishedKeys(
  address: string | undefined,
  algorithms: readonly string[] = ["RS256", "ES256", "EdDSA"],
): KeySource {
  requireAll(algorithms, /^((RS|PS|ES)(256|384|512)|EdDSA|Ed25519)$/, "a key set");
  const url = address && URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !(url.protocol === "https:" || isLoopback(url))) throw misconfigured("jwksUrl must be an https URL");
  // jose fetches again for a key that it does not know, and on Workers never lets two requests share a fetch.
  const keySet = createRemoteJWKSet(url, { cacheMaxAge: 600_000, cooldownDuration: 5000, timeoutDuration: 5000 });
  const find: JWTVerifyGetKey = (header, token) =>
    keySet(header, token).catch((cause) => {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys) throw cause;
      // The token may be good, and a 401 would make the app sign its user out.
      throw new GatewayError("unavailable", "the keys that verify tokens could not be fetched", { cause });
    });
  return { algorithms, find };
}

function requireAll(algorithms: readonly string[], fitting: RegExp, source: string): void {
  if (algorithms.length === 0) throw misconfigured("algorithms is empty");
  const unfit = algorithms.find((algorithm) => !fitting.test(algorithm));
  if (unfit !== undefined) throw misconfigured(`the algorithm ${unfit} cannot be used with ${source}`);
}

function misconfigured(problem: string): GatewayError {
  return new GatewayError("misconfigured", `jwt: ${problem}`);
}
