/** A bridge in a process of its own, for a test to kill. Its arguments are the database's URL and a port. */
import { startHranaBridge } from "../../cli/dev/hrana-bridge.ts";
import { startNeonBridge } from "../../cli/dev/neon-bridge.ts";

const [url = "", port] = process.argv.slice(2);
const bridge = url.startsWith("file:")
  ? await startHranaBridge({ file: url.slice("file:".length), port: Number(port) })
  : await startNeonBridge({ url, port: Number(port) });
process.on("disconnect", () => process.exit());
process.send?.({ url: bridge.url, port: bridge.port });
