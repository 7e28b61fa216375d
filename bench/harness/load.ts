/** A closed-loop load generator. It shares the cores with what it measures, so it writes ready bytes and parses little. */
import { once } from "node:events";
import { connect, type Socket } from "node:net";

export interface Load {
  readonly seconds: number;
  readonly connections: number;
}

export interface Outcome {
  readonly seconds: number;
  /** Of each request, in milliseconds. */
  readonly latencies: readonly number[];
  /** Headers included. */
  readonly requestBytes: number;
  readonly responseBytes: number;
}

/** The bytes of an HTTP/1.1 request. */
export async function serialize(request: Request): Promise<Buffer> {
  const { host, pathname, search } = new URL(request.url);
  const body = Buffer.from(await request.arrayBuffer());
  const headers = [["host", host], ...request.headers, ...(body.length > 0 ? [["content-length", body.length]] : [])];
  const lines = [`${request.method} ${pathname}${search} HTTP/1.1`, ...headers.map((header) => header.join(": "))];
  return Buffer.concat([Buffer.from(`${lines.join("\r\n")}\r\n\r\n`), body]);
}

/** Each connection sends its next request when the last is answered. Any failure ends the run. */
export async function applyLoad(url: string, requests: readonly Buffer[], load: Load): Promise<Outcome> {
  const port = Number(new URL(url).port);
  const sockets = Array.from({ length: load.connections }, () => connect({ host: "127.0.0.1", port, noDelay: true }));
  await Promise.all(sockets.map((socket) => once(socket, "connect")));
  const latencies: number[] = [];
  const started = performance.now();
  const deadline = started + load.seconds * 1000;
  let turn = 0;

  const drive = (socket: Socket): Promise<void> =>
    new Promise((resolve, reject) => {
      let sent = 0;
      const send = (): void => {
        sent = performance.now();
        if (sent < deadline) socket.write(requests[turn++ % requests.length] as Buffer);
        else resolve();
      };
      const answered = (): void => {
        latencies.push(performance.now() - sent);
        send();
      };
      socket.on("data", responseReader(answered, reject)).on("error", reject);
      socket.on("end", () => reject(new Error(`${url} closed a connection`)));
      send();
    });

  try {
    await Promise.all(sockets.map(drive));
    return {
      seconds: (performance.now() - started) / 1000,
      latencies,
      requestBytes: sockets.reduce((sum, socket) => sum + socket.bytesWritten, 0),
      responseBytes: sockets.reduce((sum, socket) => sum + socket.bytesRead, 0),
    };
  } finally {
    for (const socket of sockets) socket.destroy();
  }
}

/** Finds where each response ends. A head comes in one piece, and JSON cannot hold the bytes of a last chunk. */
function responseReader(answered: () => void, fail: (error: Error) => void): (piece: Buffer) => void {
  const lastChunk = "\r\n0\r\n\r\n";
  /** Bytes of the body still to come: Infinity for a chunked one, and 0 between responses. */
  let awaited = 0;
  let tail = "";
  return (piece) => {
    if (awaited === 0) {
      const headLength = piece.indexOf("\r\n\r\n") + 4;
      const head = piece.toString("latin1", 0, headLength);
      // GraphQL reports a failure with status 200.
      const failed = !head.startsWith("HTTP/1.1 20") || piece.subarray(0, 1024).includes('"errors":');
      if (failed) return fail(new Error(`A request failed: ${piece.toString("utf8", 0, 1024)}`));
      awaited = headLength + Number(/^content-length: (\d+)/im.exec(head)?.[1] ?? Infinity);
    }
    awaited -= piece.length;
    if (awaited === Infinity) {
      tail = (tail + piece.subarray(-lastChunk.length).toString("latin1")).slice(-lastChunk.length);
      if (tail === lastChunk) awaited = 0;
    }
    if (awaited === 0) answered();
  };
}
