import { createAdaptorServer } from "@hono/node-server";
import { postgres } from "../../../worker/drivers/postgres.ts";
import { announce, createPool } from "../node-server.ts";
import { shopGateway } from "./gateway.ts";

const pool = createPool();
announce(createAdaptorServer(shopGateway(JSON.parse(process.env.CATALOG as string), () => postgres({ pool }))));
