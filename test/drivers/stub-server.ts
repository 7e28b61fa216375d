import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { onTestFinished } from "vitest";

/** Listens on a free port until the test ends. */
export async function listening(server: Server): Promise<number> {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return (server.address() as AddressInfo).port;
}

export interface Relay {
  /** The database's URL, through the relay. */
  readonly url: string;
  /** How many times the client has spoken after the server did. */
  turns: number;
  /** While set, it gets what the server sends, in place of the client. */
  intercept?: ((chunk: Buffer, client: Socket) => void) | undefined;
}

/** A TCP relay in front of a test's Postgres. */
export async function relayTo(databaseUrl: string): Promise<Relay> {
  const url = new URL(databaseUrl);
  const target = Number(url.port);
  const server = createServer({ noDelay: true }, (client) => {
    const database = connect({ host: "127.0.0.1", port: target, noDelay: true }).on("error", () => {});
    let answered = true;
    client.on("data", (chunk) => {
      if (answered) relay.turns++;
      answered = false;
      database.write(chunk);
    });
    database.on("data", (chunk: Buffer) => {
      answered = true;
      if (relay.intercept) relay.intercept(chunk, client);
      else client.write(chunk);
    });
    client.on("close", () => database.destroy());
    database.on("close", () => client.end());
  });
  url.port = `${await listening(server)}`;
  const relay: Relay = { url: url.href, turns: 0 };
  return relay;
}
