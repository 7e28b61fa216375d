/**
 * The worker, plus a sign-in that asks for no password. `npm start` runs this file. wrangler.toml names worker.ts, which
 * does not import it, so no setting can switch it on in production.
 */
import type { ExecutionContext } from "hono";
import { SignJWT } from "jose";
import { type Account, samplePeople } from "./accounts.ts";
import worker, { type Env } from "./worker.ts";

async function accounts(secret: string): Promise<Account[]> {
  const key = new TextEncoder().encode(secret);
  const tokenFor = (sub: string): Promise<string> =>
    new SignJWT({ sub }).setProtectedHeader({ alg: "HS256" }).setExpirationTime("1d").sign(key);
  return Promise.all(samplePeople.map(async (person) => ({ ...person, token: await tokenFor(person.id) })));
}

export default {
  async fetch(request: Request, env: Env, context?: ExecutionContext): Promise<Response> {
    const { hostname, pathname } = new URL(request.url);
    // Should someone deploy this file after all, no request from the internet has such a host.
    const isLocal = hostname === "127.0.0.1" || hostname === "localhost";
    if (isLocal && pathname === "/dev/accounts") return Response.json(await accounts(env.JWT_SECRET));
    return worker.fetch(request, env, context);
  },
};
