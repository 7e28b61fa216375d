import { afterAll, afterEach, beforeAll, expect, test, vi } from "vitest";
import { databaseUrl, loadConfig } from "../../cli/config/load.ts";
import { withConnection } from "../../cli/database/connect.ts";
import { readCatalog } from "../../cli/generate/read-catalog.ts";
import { openDatabase, type TestDatabase } from "../support/databases.ts";
import { createProject } from "./project.ts";

let sqlite: TestDatabase;
let postgres: TestDatabase;

beforeAll(async () => {
  sqlite = await openDatabase(
    "libsql",
    `CREATE TABLE tbl_user (user_id INTEGER PRIMARY KEY, prefs TEXT, created_at INTEGER, balance TEXT, is_admin INTEGER);
    CREATE TABLE post (id INTEGER PRIMARY KEY, user_id INT REFERENCES tbl_user);
    CREATE TABLE log_2020 (x INT);
    CREATE VIEW recent AS SELECT user_id, created_at FROM tbl_user;
    INSERT INTO tbl_user VALUES (1, '{}', 1700000000000, '1.50', 1)`,
  );
  postgres = await openDatabase(
    "postgres",
    `CREATE EXTENSION fuzzystrmatch;
    CREATE SCHEMA audit;
    CREATE DOMAIN email AS text;
    CREATE TABLE account (id int8 PRIMARY KEY, address email, seen timestamptz[]);
    CREATE TABLE audit.entry (id int);
    CREATE FUNCTION totals(OUT n int, OUT m int) LANGUAGE sql AS 'SELECT 1, 2';
    CREATE FUNCTION internal_tidy() RETURNS void LANGUAGE sql AS ''`,
  );
});
afterAll(() => Promise.all([sqlite.close(), postgres.close()]));
afterEach(() => vi.unstubAllEnvs());

function configOf(toml: string, files: Record<string, string> = {}) {
  return loadConfig({ config: createProject({ "querygate.toml": toml, ...files }).path("querygate.toml") });
}

async function catalogOf(database: TestDatabase, toml: string, files?: Record<string, string>) {
  const config = await configOf(toml, files);
  return (await withConnection(database.url, {}, (connection) => readCatalog(connection, config))).catalog;
}

test("the URL comes from the environment, then .dev.vars, then .env, then the fallback", async () => {
  const toml = `url = "$\{QG_URL:-d1:DB}"`;
  const files = { ".env": "QG_URL=d1:ENV", ".dev.vars": 'QG_URL="d1:VARS"' };
  expect((await configOf(toml)).url).toBe("d1:DB");
  expect((await configOf(toml, { ".env": files[".env"] })).url).toBe("d1:ENV");
  expect((await configOf(toml, files)).url).toBe("d1:VARS");
  vi.stubEnv("QG_URL", "d1:PROCESS");
  expect((await configOf(toml, files)).url).toBe("d1:PROCESS");
});

test("an unset variable is named, but only once a URL is needed", async () => {
  const config = await configOf(`url = "$\{QG_UNSET}"`);
  expect(() => databaseUrl(config)).toThrow("needs QG_UNSET");
});

test("the config's token does not go with a URL from a flag", async () => {
  const { file, url } = await configOf('url = "http://127.0.0.1:1"\nauthToken = "a b"');
  expect(url).toBe("http://127.0.0.1:1?authToken=a%20b");
  expect((await loadConfig({ config: file, url: "http://127.0.0.1:2" })).url).toBe("http://127.0.0.1:2");
});

test("paths are relative to the config file", async () => {
  const { root, ...config } = await configOf('url = "file:data/a.db"\nout = "gen"\n[dev]\nseed = "seed.sql"');
  expect(config).toMatchObject({
    url: `file:${root}/data/a.db`,
    out: `${root}/gen`,
    migrations: `${root}/migrations`,
    dev: { seed: `${root}/seed.sql` },
  });
});

test("a syntax error gives the line, and does not quote it", async () => {
  const failure = await configOf('out = "db"\nurl = postgres://ann:hunter2@127.0.0.1/db').catch((error) => error);
  expect(failure.message).toMatch(/querygate\.toml:2:\d+: /);
  expect(failure.message).not.toContain("hunter2");
});

test.for([
  ["ouput = 1", "ouput: unknown key"],
  ['exclude = "a"', "exclude: expected array"],
  ['naming = "snake"', "naming: expected one of"],
  ['[tables."a b".columns.c]\nkind = "int"', 'tables."a b".columns.c.kind: expected one of'],
  ['[tables.post]\nrename = "a.b"', "tables.post.rename: expected a name"],
  ['[types.x]\nstored = "iso"', "types.x.stored: expected a spelling"],
  [
    "[tables.tblUser]",
    "tables.tblUser: there is no such table or view among those that are read. Did you mean tbl_user?",
  ],
  ["[tables.post.columns.nope]", "tables.post.columns.nope: there is no such column"],
  ['[tables.post.columns.id]\nas = "Date"', 'tables.post.columns.id: as = "Date" needs a date'],
  ['[tables.post.columns.id]\nkind = "enum"', "values go together"],
  ['[tables.post]\nkey = ["id"]', "tables.post.key: the table already has a primary key"],
  ['[tables.recent]\nkey = ["id"]', 'tables.recent.key: there is no column "id"'],
  [
    '[tables.post]\nrelations.author = "x"',
    "tables.post.relations.author: there is no such relation (there are: user)",
  ],
  ['[tables.post]\nrelations.user = "id"', 'tables.post.relations.user: the name "id" is taken'],
  ["[functions.nope]", "functions.nope: there is no such function"],
  ['[declare.f]\nreturns = "txet"', 'declare.f.returns: there is no type "txet"'],
  ['[declare.f]\nreturns = "text"\ntemplate = "{0}"', "declare.f.template: {0} has no parameter"],
  ['queries = "missing"', "queries: ENOENT"],
] as const)("%j is an error that names its key", async ([toml, message]) => {
  await expect(catalogOf(sqlite, toml)).rejects.toMatchObject({
    message: expect.stringContaining(message),
    exitCode: 2,
  });
});

test("globs pick tables and functions, with or without their schema", async () => {
  expect(Object.keys((await catalogOf(sqlite, 'exclude = ["log_*", "{recent,tbl_user}"]')).tables)).toEqual(["post"]);
  const { tables, functions } = await catalogOf(postgres, 'include = ["audit.*"]\nexcludeFunctions = ["internal_*"]');
  expect([Object.keys(tables), Object.keys(functions)]).toEqual([["audit.entry"], ["totals"]]);
  await expect(catalogOf(postgres, 'schemas = ["public", "audti"]')).rejects.toThrow(
    'schemas[1]: the database has no "audti"',
  );
});

test("renames reach keys and relations", async () => {
  const { tables } = await catalogOf(
    sqlite,
    `[tables.tbl_user]
    rename = "user"
    columns.user_id.rename = "id"
    [tables.post]
    relations.user = "author"`,
  );
  expect(tables.user?.keys[0]?.columns).toEqual(["id"]);
  expect(tables.post?.relations).toMatchObject({ author: { table: "user", references: ["id"] } });
});

test("preserve keeps the database's names", async () => {
  const { tables } = await catalogOf(sqlite, 'naming = "preserve"');
  expect(Object.keys(tables.recent?.columns ?? {})).toEqual(["user_id", "created_at"]);
  expect(tables.post?.relations.user?.table).toBe("tbl_user");
});

test("an overridden SQLite column has its spelling detected, and passes its type on to views", async () => {
  const { tables } = await catalogOf(
    sqlite,
    `[tables.tbl_user.columns]
    created_at = { kind = "timestamptz", as = "Date", nullable = false }
    balance = { kind = "decimal", scale = 2 }
    prefs = { kind = "json", typescript = "{ dark: boolean }" }`,
  );
  const { createdAt, balance, prefs } = tables.tblUser?.columns ?? {};
  expect(createdAt?.type).toEqual({ kind: "timestamptz", as: "Date", stored: "epoch-milliseconds" });
  expect(createdAt?.nullable).toBeUndefined();
  expect(balance?.type).toEqual({ kind: "decimal", scale: 2, stored: "text" });
  expect(prefs?.type).toEqual({ kind: "json", typescript: "{ dark: boolean }" });
  expect(tables.recent?.columns.createdAt?.type).toEqual(createdAt?.type);
});

test("a type override reaches domains and array elements", async () => {
  const { tables } = await catalogOf(
    postgres,
    `[types]
    bigint.kind = "integer"
    timestamptz.as = "Date"
    email.typescript = "\`$\{string}@$\{string}\`"`,
  );
  expect(tables.account?.columns).toMatchObject({
    id: { type: { kind: "integer" } },
    address: { type: { kind: "text", typescript: `\`$\{string}@$\{string}\`` } },
    seen: { type: { element: { as: "Date" } } },
  });
});

test("an extension's functions come by name or all together, and a function's entry corrects it", async () => {
  const { functions } = await catalogOf(
    postgres,
    "[functions.soundex]\n[functions.totals]\nwrites = false\ncolumns.n.nullable = false",
  );
  expect(Object.keys(functions)).toEqual(["internalTidy", "soundex", "totals"]);
  const [totals] = functions.totals ?? [];
  expect([totals?.writes, totals?.columns?.n?.nullable, totals?.columns?.m?.nullable]).toEqual([
    undefined,
    undefined,
    true,
  ]);
  expect((await catalogOf(postgres, 'extensions = ["fuzzystrmatch"]')).functions.levenshtein).toHaveLength(2);
});

test("each mapping function sees what the last one left, and a column's entry has the last word", async () => {
  const mappings = `
    type Column = { name: string; type: { kind: string } };
    export default [
      (column: Column) => (column.name.startsWith("is_") ? { kind: "boolean" } : undefined),
      (column: Column, table: { name: string }) => column.type.kind === "boolean" && { rename: table.name.slice(4) + "Flag", nullable: false },
    ];`;
  const toml = 'mappings = "mappings.ts"\ntables.tbl_user.columns.is_admin.nullable = true';
  const { tables } = await catalogOf(sqlite, toml, { "mappings.ts": mappings });
  expect(tables.tblUser?.columns.userFlag).toMatchObject({
    name: "is_admin",
    type: { kind: "boolean" },
    nullable: true,
  });
});

test.for([
  ["export default () => ({ kind: 'bool' })", /mappings\[0\], on \w+\.\w+: kind: expected one of/],
  ["export default () => { throw new Error('oops') }", /mappings\[0\], on \w+\.\w+: oops/],
  ["export default 1", /mappings\.js: the default export must be a function/],
] as const)("the mappings %j are refused", async ([source, message]) => {
  await expect(catalogOf(sqlite, 'mappings = "mappings.js"', { "mappings.js": source })).rejects.toThrow(message);
});
