import * as errors from "jose/errors";
import { type JWTVerifyOptions, jwtVerify } from "jose/jwt/verify";
import { GatewayError } from "../../schema/errors.ts";
import { BoundedCache } from "../bounded-cache.ts";
import type { Claims } from "../plan.ts";
import { type Authenticator, verifiedClaims } from "./caller.ts";
import { type KeySource, publishedKeys, sharedSecret } from "./keys.ts";

type Names = string | readonly string[];

interface CommonOptions {
  /** By default HS256 with a secret, and RS256, ES256 and EdDSA with a key set. */
  readonly algorithms?: readonly string[];
  /** How far the issuer's clock may be from ours. None by default. */
  readonly clockToleranceSeconds?: number;
}

/** `undefined` is in these types so that variables can be passed as they are. One that is not set fails every request. */
interface SecretOptions extends CommonOptions {
  /** At least 32 bytes. */
  readonly secret: string | undefined;
  readonly issuer?: Names | undefined;
  readonly audience?: Names | undefined;
}

interface KeySetOptions extends CommonOptions {
  readonly jwksUrl: string | undefined;
  readonly issuer: Names | undefined;
  /** A provider signs the tokens of all its customers with the same keys. Pass null only if yours has no `aud`. */
  readonly audience: Names | null | undefined;
}

export type JwtOptions = SecretOptions | KeySetOptions;

/** A token is verified again after this long, so a key that was withdrawn stops working. */
const trustMs = 60_000;

/** `auth(env)` runs for every request, so keys and verified tokens are kept here, by the options they belong to. */
const authenticators = new BoundedCache<Authenticator>(64 * 1024);

/**
 * Reads `Authorization: Bearer <token>`. No header is a signed-out caller; a token that is bad in any way, or has no
 * expiry, is refused.
 *
 * @example auth: (env) => jwt({ secret: env.JWT_SECRET })
 * @example auth: () => jwt({ jwksUrl: "https://id.example.com/jwks.json", issuer: "https://id.example.com", audience: "app" })
 */
export function jwt(options: JwtOptions): Authenticator {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || value === "") throw new GatewayError("misconfigured", `jwt: ${name} is not set`);
  }
  const key = JSON.stringify(options);
  let authenticator = authenticators.get(key);
  if (!authenticator) {
    authenticator = bearerAuthenticator(keysOf(options), options);
    authenticators.set(key, authenticator, 1024);
  }
  return authenticator;
}

function keysOf(options: JwtOptions): KeySource {
  if ("secret" in options === "jwksUrl" in options) {
    throw new GatewayError("misconfigured", "jwt takes either secret or jwksUrl");
  }
  if ("secret" in options) return sharedSecret(options.secret, options.algorithms);
  if (!options.issuer || options.audience === undefined) {
    throw new GatewayError("misconfigured", "jwt: jwksUrl needs issuer and audience");
  }
  return publishedKeys(options.jwksUrl, options.algorithms);
}

function bearerAuthenticator(keys: KeySource, options: JwtOptions): Authenticator {
  const { issuer, audience, clockToleranceSeconds: tolerance = 0 } = options;
  const checks: JWTVerifyOptions = {
    algorithms: [...keys.algorithms],
    issuer: issuer ? [issuer].flat() : undefined,
    audience: audience ? [audience].flat() : undefined,
    clockTolerance: tolerance,
    requiredClaims: ["exp"],
  };
  const verified = new BoundedCache<{ readonly claims: Claims; readonly until: number }>(1024 * 1024);

  async function verify(header: string): Promise<Claims> {
    const token = /^Bearer +(\S+)$/i.exec(header)?.[1];
    if (!token) throw new GatewayError("unauthenticated", "the Authorization header is not a bearer token");
    const { payload: claims } = await jwtVerify(token, keys.find, checks).catch(refuse);
    const expires = ((claims.exp ?? 0) + tolerance) * 1000;
    verified.set(header, { claims, until: Math.min(expires, Date.now() + trustMs) });
    verifiedClaims.add(Object.freeze(claims));
    return claims;
  }

  return (request) => {
    const header = request.headers.get("authorization");
    if (header === null) return null;
    const known = verified.get(header);
    return known && Date.now() < known.until ? known.claims : verify(header);
  };
}

function refuse(cause: unknown): never {
  if (cause instanceof GatewayError) throw cause;
  throw new GatewayError("unauthenticated", reasonFor(cause), { cause });
}

function reasonFor(error: unknown): string {
  if (error instanceof errors.JWTExpired) return "the token has expired";
  if (error instanceof errors.JWTClaimValidationFailed) {
    return `the token's "${error.claim}" claim is ${error.reason === "missing" ? "missing" : "not accepted"}`;
  }
  if (error instanceof errors.JOSEAlgNotAllowed) return "the token's algorithm is not accepted";
  return "the token is not valid";
}
