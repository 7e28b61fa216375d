/** PostGraphile on Node's own server. It prepares statements and caches parsed operations and plans by default. */
import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { postgraphile } from "postgraphile";
import { makePgService } from "postgraphile/adaptors/pg";
import { grafserv } from "postgraphile/grafserv/node";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";
import { customerOf } from "../../shop/tokens.ts";
import { announce, createPool } from "../node-server.ts";

// It signs in as an unprivileged role, so a request without a token needs no transaction to switch to one.
const url = new URL(process.env.DATABASE_URL as string);
url.username = "graphile";
url.password = randomUUID();
const owner = createPool();
const setup = await readFile(new URL("setup.sql", import.meta.url), "utf8");
await owner.query(`CREATE ROLE graphile LOGIN PASSWORD '${url.password}'; ${setup}`);
await owner.end();

const instance = postgraphile({
  extends: [PostGraphileAmberPreset],
  // Without Relay's global ids, and without the rule that only a column that leads an index can be filtered on.
  disablePlugins: ["NodePlugin", "PgIndexBehaviorsPlugin"],
  pgServices: [makePgService({ pool: createPool(url.href), schemas: ["public", "api"], pubsub: false })],
  schema: { defaultBehavior: "+list" },
  grafserv: { graphiql: false, watch: false, websockets: false, outputDataAsString: true },
  grafast: {
    explain: false,
    async context({ node }) {
      const authorization = node?.req.headers.authorization;
      return authorization ? { pgSettings: { "jwt.claims.customer_id": `${await customerOf(authorization)}` } } : {};
    },
  },
});
await instance.getSchema();
const server = createServer();
await instance.createServ(grafserv).addTo(server);
announce(server);
