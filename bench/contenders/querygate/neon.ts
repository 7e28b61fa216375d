import { env } from "cloudflare:workers";
import { neon } from "../../../worker/drivers/neon.ts";
import { shopGateway } from "./gateway.ts";

export default shopGateway(JSON.parse(env.CATALOG), () => neon({ url: env.DATABASE_URL }));
