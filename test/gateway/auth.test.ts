import { createServer } from "node:http";
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { GatewayError, type JwtOptions, jwt } from "querygate/worker";
import { afterAll, afterEach, describe, expect, test, vi } from "vitest";
import { listening } from "../drivers/stub-server.ts";
import { ann, bob, openNotebook, secret, sign, type Untyped } from "./notebook.ts";
import { noteTitles, tagNames } from "./wire.ts";

const notebook = await openNotebook("libsql");
afterAll(() => notebook.database.close());
afterEach(() => void vi.useRealTimers());

const withJwt = (options: JwtOptions) => notebook.serve({ auth: () => jwt(options) });
const advance = (seconds: number) => vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + seconds * 1000 });
const annsNotes = ["ann first", "ann second"];
const bytes = new TextEncoder().encode(secret);

describe("with a secret", () => {
  const { post } = withJwt({ secret });

  test("each caller sees their own rows, and one without a token sees only public ones", async () => {
    expect((await post(noteTitles, ann)).value).toEqual(annsNotes);
    expect((await post(noteTitles, bob)).value).toEqual(["bob only"]);
    expect((await post(noteTitles)).value).toEqual([]);
    expect((await post(tagNames)).value).toEqual(["home", "work"]);
  });

  test.for<[string, () => Promise<string> | string, string]>([
    ["is not a JWT", () => "nonsense", "not valid"],
    ["has another secret", () => sign(ann, `${secret}!`), "not valid"],
    [
      "has someone else's payload",
      async () => (await sign(ann)).replace(/\..*\./, `.${(await sign(bob)).split(".")[1]}.`),
      "not valid",
    ],
    ["is unsigned", () => new UnsecuredJWT(ann).setExpirationTime("1h").encode(), "algorithm"],
    [
      "names another algorithm",
      () => new SignJWT(ann).setProtectedHeader({ alg: "HS384" }).setExpirationTime("1h").sign(bytes),
      "algorithm",
    ],
    ["has expired", () => sign(ann, secret, "-1s"), "expired"],
    [
      "never expires",
      () => new SignJWT(ann).setProtectedHeader({ alg: "HS256" }).sign(bytes),
      '"exp" claim is missing',
    ],
    ["is not valid yet", () => sign({ ...ann, nbf: Date.now() / 1000 + 600 }), '"nbf"'],
    ["lacks a claim of the policy", () => sign({ sub: "ann" }), '"userId"'],
    ["has a claim of the wrong type", () => sign({ userId: "1" }), '"userId"'],
  ])("a token that %s is 401 even for a public table, and the database is not called", async ([, make, reason]) => {
    const [token, before] = [await make(), notebook.database.calls];
    for (const { status, error, headers } of [await post(tagNames, token), await post(tagNames, token)]) {
      expect([status, error.code]).toEqual([401, "unauthenticated"]);
      expect(error.message).toContain(reason);
      expect(headers.get("www-authenticate")).toContain("Bearer");
    }
    expect(notebook.database.calls).toBe(before);
  });

  test.for(["", "Bearer", "Basic YTpi", "Bearer a b"])(
    "the header %j is 401, not a signed-out caller",
    async (authorization) => {
      expect((await post(tagNames, undefined, { authorization })).status).toBe(401);
    },
  );

  test("a token that was verified stops working when it expires", async () => {
    const token = await sign(ann, secret, "30s");
    expect((await post(noteTitles, token)).value).toEqual(annsNotes);
    advance(31);
    expect((await post(noteTitles, token)).error.message).toContain("expired");
    expect((await withJwt({ secret, clockToleranceSeconds: 60 }).post(noteTitles, token)).value).toEqual(annsNotes);
  });

  test("a token that one configuration verified is not trusted by another", async () => {
    const token = await sign({ ...ann, iss: "us", aud: "app" });
    const statusWith = async (options: object) => (await withJwt({ secret, ...options }).post(tagNames, token)).status;
    expect(await statusWith({ issuer: "us", audience: ["admin", "app"] })).toBe(200);
    expect(await statusWith({ issuer: "them" })).toBe(401);
    expect(await statusWith({ audience: "admin" })).toBe(401);
    expect(await statusWith({ secret: `${secret}, rotated` })).toBe(401);
  });
});

test.for<[Untyped, string]>([
  [{ secret: undefined }, "secret is not set"],
  [{ secret: "" }, "secret is not set"],
  [{ secret: "x".repeat(31) }, "at least 32 bytes"],
  [{ secret, algorithms: ["HS512"] }, "at least 64 bytes"],
  [{ secret, algorithms: ["none"] }, "cannot be used"],
  [{ secret, issuer: undefined }, "issuer is not set"],
  [{}, "either secret or jwksUrl"],
  [{ jwksUrl: "https://127.0.0.1/keys", issuer: "us" }, "needs issuer and audience"],
  [{ jwksUrl: "not a URL", issuer: "us", audience: "app" }, "https"],
  [{ jwksUrl: "https://127.0.0.1/keys", issuer: "us", audience: "app", algorithms: ["HS256"] }, "cannot be used"],
])("jwt(%j) fails every request, signed in or not", async ([options, problem]) => {
  const { post } = withJwt(options);
  for (const { error } of [await post(tagNames), await post(tagNames, ann)]) {
    expect(error).toMatchObject({ code: "misconfigured", message: expect.stringContaining(problem) });
  }
});

describe("with a key set", () => {
  async function signingKey(kid: string) {
    const { privateKey, publicKey } = await generateKeyPair("ES256");
    const token = (claims: object) =>
      new SignJWT({ iss: "us", aud: "app", ...claims })
        .setProtectedHeader({ alg: "ES256", kid })
        .setExpirationTime("1h");
    return { jwk: { ...(await exportJWK(publicKey)), kid }, sign: (claims: object) => token(claims).sign(privateKey) };
  }

  async function provider(...keys: object[]) {
    const state = { keys, fetches: 0, status: 200 };
    const server = createServer((_, response) => {
      state.fetches++;
      response.writeHead(state.status).end(JSON.stringify({ keys: state.keys }));
    });
    const jwksUrl = `http://127.0.0.1:${await listening(server)}/${crypto.randomUUID()}`;
    return Object.assign(state, withJwt({ jwksUrl, issuer: "us", audience: "app" }));
  }

  test("the keys are fetched once for many requests and tokens", async () => {
    const [key, stranger] = [await signingKey("one"), await signingKey("unknown")];
    const site = await provider(key.jwk);
    advance(0);
    expect((await site.post(noteTitles, await key.sign(ann))).value).toEqual(annsNotes);
    expect((await site.post(noteTitles, await key.sign(bob))).value).toEqual(["bob only"]);
    for (const token of [stranger.sign(ann), key.sign({ ...ann, aud: "other" }), key.sign({ ...ann, iss: "them" })]) {
      expect((await site.post(noteTitles, await token)).status).toBe(401);
    }
    expect(site.fetches).toBe(1);
  });

  test("a new key is picked up, and a withdrawn one stops working", async () => {
    const [old, next] = [await signingKey("old"), await signingKey("next")];
    const site = await provider(old.jwk);
    const oldToken = await old.sign(ann);
    expect((await site.post(tagNames, oldToken)).status).toBe(200);
    site.keys = [next.jwk];
    advance(6);
    expect((await site.post(tagNames, await next.sign(ann))).status).toBe(200);
    advance(60);
    expect((await site.post(tagNames, oldToken)).status).toBe(401);
  });

  test("a token that uses the public key as a secret is refused", async () => {
    const key = await signingKey("one");
    const site = await provider(key.jwk);
    const forged = await sign({ ...ann, iss: "us", aud: "app" }, JSON.stringify(key.jwk));
    expect((await site.post(tagNames, forged)).error.message).toContain("algorithm");
  });

  test("a provider that is down gives unavailable rather than 401, and the next request works", async () => {
    const key = await signingKey("one");
    const site = await provider(key.jwk);
    const token = await key.sign(ann);
    site.status = 500;
    expect((await site.post(noteTitles, token)).error.code).toBe("unavailable");
    site.status = 200;
    expect((await site.post(noteTitles, token)).value).toEqual(annsNotes);
  });
});

describe("with a function", () => {
  const withAuth = (authenticator: Untyped) => notebook.serve({ auth: () => authenticator });

  test("its claims are checked by the policy's schema, and null is a signed-out caller", async () => {
    const { post } = withAuth(async (request: Request) => JSON.parse(request.headers.get("cookie") ?? "null"));
    expect((await post(noteTitles, undefined, { cookie: '{"userId":2}' })).value).toEqual(["bob only"]);
    expect((await post(noteTitles, undefined, { cookie: '{"userId":"2"}' })).status).toBe(401);
    expect((await post(noteTitles)).value).toEqual([]);
  });

  test("an object that it changes between requests is read again", async () => {
    const session = { userId: 1 };
    const { post } = withAuth(() => session);
    expect((await post(noteTitles)).value).toEqual(annsNotes);
    session.userId = 2;
    expect((await post(noteTitles)).value).toEqual(["bob only"]);
  });

  test("what it throws is 401 and stays on the server, unless it is a GatewayError", async () => {
    const hidden = await withAuth(() => Promise.reject(new Error("session store detail"))).post(tagNames);
    expect([hidden.status, hidden.text.includes("detail")]).toEqual([401, false]);
    const chosen = await withAuth(() => {
      throw new GatewayError("forbidden", "this account is suspended");
    }).post(tagNames);
    expect([chosen.status, chosen.error.message]).toEqual([403, "this account is suspended"]);
  });

  test.for([undefined, ann, () => true, () => "ann"])("%o in its place fails closed", async (authenticator) => {
    expect((await withAuth(authenticator).post(tagNames)).error.code).toBe("misconfigured");
  });
});
