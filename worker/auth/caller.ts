import { GatewayError } from "../../schema/errors.ts";
import type { Claims } from "../plan.ts";
import type { Policy } from "../policy/define.ts";

/** Gives the caller's claims, or null for one who is signed out. It throws to refuse credentials that are bad. */
export type Authenticator = (request: Request) => Claims | null | undefined | Promise<Claims | null | undefined>;

export interface Caller {
  /** What rules see: the output of the policy's schema. Null for a caller who is signed out. */
  readonly claims: Claims | null;
  /** All that the authenticator gave, including what the schema drops. */
  readonly presented: Claims | null;
  /** A name that stays the same when a token is refreshed. */
  identity(): string;
}

export const signedOut: Caller = { claims: null, presented: null, identity: () => "" };

/** Makes the first stage. It is synchronous for a token that it has seen, which is most of them. */
export function createAuthenticate(
  schema: Policy["claims"],
  identify?: (claims: Claims) => string,
): (authenticator: Authenticator, request: Request) => Caller | Promise<Caller> {
  const checked = new WeakMap<Claims, Caller>();

  async function check(presented: Claims): Promise<Caller> {
    if (typeof presented !== "object" || Array.isArray(presented)) {
      throw new GatewayError("misconfigured", "the auth function must give an object of claims, or null");
    }
    const result = schema ? await schema["~standard"].validate(presented) : { value: presented };
    if ("issues" in result && result.issues) {
      const [name] = result.issues[0]?.path ?? [];
      const subject = typeof name === "string" ? `the claim ${JSON.stringify(name)} is` : "the claims are";
      throw new GatewayError("unauthenticated", `${subject} missing or not what the policy expects`);
    }
    const claims = (result as { value: Claims }).value;
    const identity = (): string => (identify ? checkedName(identify(presented)) : defaultIdentity(presented, claims));
    const caller = { claims, presented, identity };
    // `jwt` gives the same object for the same token, and never changes it. Another function might.
    if (verifiedClaims.has(presented)) checked.set(presented, caller);
    return caller;
  }

  const admit = (presented: Claims | null | undefined): Caller | Promise<Caller> =>
    presented === null || presented === undefined ? signedOut : (checked.get(presented) ?? check(presented));

  return (authenticator, request) => {
    let presented: ReturnType<Authenticator>;
    try {
      presented = authenticator(request);
    } catch (error) {
      return refuse(error);
    }
    return typeof presented?.then === "function"
      ? Promise.resolve(presented).then(admit, refuse)
      : admit(presented as Claims | null | undefined);
  };
}

/** The payloads that `jwt` has verified. */
export const verifiedClaims: WeakSet<Claims> = new WeakSet();

function refuse(cause: unknown): never {
  if (cause instanceof GatewayError) throw cause;
  throw new GatewayError("unauthenticated", "the credentials were refused", { cause });
}

/** Claims that describe one token rather than its holder. */
const perToken = new Set(["exp", "iat", "nbf", "jti", "auth_time", "nonce", "at_hash", "sid"]);

function defaultIdentity(presented: Claims, claims: Claims): string {
  if (presented.sub !== undefined && presented.sub !== null) return claimsJson([presented.iss, presented.sub]);
  const names = Object.keys(claims).filter((name) => !perToken.has(name));
  return claimsJson(names.sort().map((name) => [name, claims[name]]));
}

/** Were `undefined` let through, every caller would share one name. */
function checkedName(name: unknown): string {
  if (typeof name === "string" && name !== "") return name;
  throw new GatewayError("misconfigured", "identify must give a name for every signed-in caller");
}

/** A schema or an auth function may give a bigint, which JSON lacks. */
export function claimsJson(claims: unknown): string {
  return JSON.stringify(claims, (_, value) => (typeof value === "bigint" ? `${value}` : value));
}
