/** The example's page, unchanged, with msw's service worker in place of a server. `?postgres` picks that dialect. */
import { http } from "msw";
import { setupWorker } from "msw/browser";
import { createMock } from "querygate/msw";
import { samplePeople } from "../../../example/accounts.ts";
import postgresTables from "../../../example/postgres/migrations/0001_tracker.sql?raw";
import postgresPolicy from "../../../example/postgres/policy.ts";
import sampleData from "../../../example/sample-data.sql?raw";
import sqliteTables from "../../../example/sqlite/migrations/0001_tracker.sql?raw";
import sqlitePolicy from "../../../example/sqlite/policy.ts";

const onPostgres = location.search === "?postgres";
const mock = await createMock({
  policy: onPostgres ? postgresPolicy : sqlitePolicy,
  url: location.origin,
  migrations: [onPostgres ? postgresTables : sqliteTables, sampleData],
  development: true,
});
const accounts = samplePeople.map((person) => ({ ...person, token: mock.tokenFor({ sub: person.id }) }));
const signIn = http.get("/dev/accounts", () => Response.json(accounts));

await setupWorker(...mock.handlers, signIn).start({ quiet: true });
await import("../../../example/page/main.tsx");
