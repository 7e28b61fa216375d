/** A bridge of `querygate dev`, in a process of its own so that it does not slow the load generator. */
import { startHranaBridge } from "../../cli/dev/hrana-bridge.ts";
import { startNeonBridge } from "../../cli/dev/neon-bridge.ts";

const url = process.env.DATABASE_URL as string;
const bridge = await (url.startsWith("file:")
  ? startHranaBridge({ file: url.slice("file:".length) })
  : startNeonBridge({ url }));
process.send?.(bridge.url);
process.once("disconnect", () => process.exit());
