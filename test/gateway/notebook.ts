/** A small database of shared tags and private notes, and gateways in front of it. */
import { SignJWT } from "jose";
import { createGateway, definePolicy, type GatewayOptions, jwt, type QueryEvent } from "querygate/worker";
import * as z from "zod";
import { connect } from "../../cli/database/connect.ts";
import { introspect } from "../../cli/introspect/introspect.ts";
import type { Catalog } from "../../schema/catalog.ts";
import { type EngineName, type OpenOptions, openDatabase, type TestDatabase } from "../support/databases.ts";

const tables = `
  CREATE TABLE tag (id integer PRIMARY KEY, name varchar(20) NOT NULL UNIQUE, internal_code text UNIQUE DEFAULT NULL);
  CREATE TABLE note (
    id integer PRIMARY KEY, owner integer NOT NULL, title text NOT NULL,
    stars integer DEFAULT 0 CHECK (stars >= 0), tag_id integer REFERENCES tag (id), UNIQUE (owner, title)
  );
  CREATE TABLE vault (id integer PRIMARY KEY, combination text UNIQUE);`;

const rows = `
  DELETE FROM note; DELETE FROM tag; DELETE FROM vault;
  INSERT INTO tag VALUES (1, 'home', 'classified-1'), (2, 'work', 'classified-2');
  INSERT INTO note VALUES (1, 1, 'ann first', 0, 1), (2, 1, 'ann second', 0, NULL), (3, 2, 'bob only', 0, 2);
  INSERT INTO vault VALUES (1, 'classified-3');`;

export const secret = "a secret of at least thirty-two bytes";
export const ann = { sub: "ann", userId: 1 };
export const bob = { sub: "bob", userId: 2 };

export function sign(claims: object, key = secret, expires: string | number = "1h"): Promise<string> {
  const token = new SignJWT({ ...claims }).setProtectedHeader({ alg: "HS256" }).setExpirationTime(expires);
  return token.sign(new TextEncoder().encode(key));
}

// biome-ignore lint/suspicious/noExplicitAny: the catalog is read at run time, so rules and replies have no types
export type Untyped = any;

const own = (note: Untyped, user: Untyped) => note.owner.eq(user.userId);

export const rules = {
  tag: { read: true, columns: { internalCode: false }, insert: true, update: true, delete: true },
  note: {
    read: own,
    insert: { columns: ["id", "title", "stars", "tagId"], set: (user: Untyped) => ({ owner: user.userId }) },
    update: { where: own, columns: ["title", "stars", "tagId"] },
    delete: own,
  },
};

export interface Answer {
  readonly status: number;
  readonly headers: Headers;
  readonly text: string;
  readonly error: Untyped;
  /** The first step's. */
  readonly value: Untyped;
}

export async function read(pending: Response | Promise<Response>): Promise<Answer> {
  const response = await pending;
  const text = await response.text();
  const { error, results } = text ? JSON.parse(text) : ({} as Untyped);
  return { status: response.status, headers: response.headers, text, error, value: results?.[0].value };
}

/** Claims to sign, or a token as it is. */
type Who = object | string;
type Fetch = (path: string, init: RequestInit) => Response | Promise<Response>;

export function clientOf(fetch: Fetch) {
  const send = async (path: string, init: RequestInit, who?: Who, more?: Record<string, string>) => {
    const token = typeof who === "object" ? await sign(who) : who;
    const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }), ...more };
    return read(fetch(path, { ...init, headers }));
  };
  return {
    post: (body: unknown, who?: Who, headers?: Record<string, string>) =>
      send("/v1/query", { method: "POST", body: typeof body === "string" ? body : JSON.stringify(body) }, who, headers),
    get: (body: unknown, who?: Who, headers?: Record<string, string>) =>
      send(`/v1/query?q=${encodeURIComponent(JSON.stringify(body))}`, {}, who, headers),
  };
}

export type Notebook = Awaited<ReturnType<typeof openNotebook>>;

export async function openNotebook(engine: EngineName, more = "", options?: OpenOptions) {
  const database = await openDatabase(engine, tables + rows + more, options);
  const catalog = await catalogOf(database);
  const policy = (tableRules: object = rules) =>
    definePolicy(catalog as Untyped, { claims: z.object({ userId: z.number() }), tables: tableRules } as Untyped);
  return {
    database,
    catalog,
    policy,
    reset: () => database.script(rows),
    /** A column of a table by plain SQL, in the order of `id`. */
    stored: async (table: string, column: string) =>
      (await database.sql(`SELECT ${column} FROM ${table} ORDER BY id`)).map((row) => row[column]),
    serve(overrides: Partial<GatewayOptions> = {}, env?: Record<string, string>) {
      const events: QueryEvent[] = [];
      const app = createGateway({
        policy: policy(),
        database: () => database.driver(),
        auth: () => jwt({ secret }),
        onQuery: (event) => events.push(event),
        ...overrides,
      });
      return { app, events, ...clientOf((path, init) => app.request(path, init, env)) };
    },
  };
}

async function catalogOf(database: TestDatabase): Promise<Catalog> {
  const connection = await connect(database.url);
  try {
    return (await introspect(connection)).catalog;
  } finally {
    await connection.close();
  }
}
