import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

export interface Delay extends Disposable {
  /** The given URL, by way of the delay. */
  readonly url: string;
  /** How often a client has spoken and then been answered. */
  readonly roundTrips: number;
}

/** A proxy for a loopback server that holds back every byte for half of `roundTripMs` each way. */
export async function startDelay(url: string, roundTripMs: number): Promise<Delay> {
  // A Neon bridge's URL names the database's port first, and its own last.
  const port = [...url.matchAll(/127\.0\.0\.1(?::|%3A)(\d+)/g)].at(-1)?.[1] as string;
  const sockets: Socket[] = [];
  let roundTrips = 0;

  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: "127.0.0.1", port: Number(port), noDelay: true });
    sockets.push(client, upstream);
    let asked = false;
    const relay = (from: Socket, to: Socket): void => {
      from.on("error", () => to.destroy()).on("end", () => setTimeout(() => to.end(), roundTripMs / 2));
      from.on("data", (bytes) => {
        if (asked && from === upstream) roundTrips++;
        asked = from === client;
        setTimeout(() => to.write(bytes), roundTripMs / 2);
      });
    };
    relay(client, upstream);
    relay(upstream, client);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const at = url.lastIndexOf(port);
  return {
    url: `${url.slice(0, at)}${(server.address() as AddressInfo).port}${url.slice(at + port.length)}`,
    get roundTrips() {
      return roundTrips;
    },
    [Symbol.dispose]() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
