import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { CliError, messageOf } from "../cli-error.ts";

/** Gives `port` if nothing listens there, or any free port for 0. It is for programs that must be told a number. */
export async function freePort(port = 0): Promise<number> {
  const server = createServer();
  try {
    await once(server.listen(port, "127.0.0.1"), "listening");
  } catch (error) {
    const busy = (error as { code?: string }).code === "EADDRINUSE";
    const problem = busy ? "is already in use" : `cannot be used (${messageOf(error)})`;
    throw new CliError(`Port ${port} ${problem}. Choose another with --port.`);
  }
  const bound = (server.address() as AddressInfo).port;
  await once(server.close(), "close");
  return bound;
}
