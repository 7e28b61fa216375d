import { jwtVerify, SignJWT } from "jose";

/** The servers that accept it listen on the loopback address, and end with the run. */
export const secret = "the benchmark's secret, of more than thirty-two bytes";

const bytes = new TextEncoder().encode(secret);

export function signToken(customerId: number): Promise<string> {
  return new SignJWT({ customerId }).setProtectedHeader({ alg: "HS256" }).setExpirationTime("1d").sign(bytes);
}

const verified = new Map<string, { readonly customerId: number; readonly until: number }>();

/** The peers' check of a token. It trusts one for a minute, as Querygate does, so that no one is timed on HMAC. */
export async function customerOf(authorization: string): Promise<number> {
  const known = verified.get(authorization);
  if (known && Date.now() < known.until) return known.customerId;
  const token = authorization.replace(/^Bearer /, "");
  const { payload } = await jwtVerify<{ customerId: number }>(token, bytes, { algorithms: ["HS256"] });
  const { customerId, exp = 0 } = payload;
  verified.set(authorization, { customerId, until: Math.min(exp * 1000, Date.now() + 60_000) });
  return customerId;
}
