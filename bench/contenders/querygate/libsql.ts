import { env } from "cloudflare:workers";
import { libsql } from "../../../worker/drivers/libsql.ts";
import { shopGateway } from "./gateway.ts";

export default shopGateway(JSON.parse(env.CATALOG), () => libsql({ url: env.DATABASE_URL }));
