import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";

/** A local stand-in for a hosted database's HTTP service. */
export interface Bridge {
  /** What to give the driver. */
  readonly url: string;
  readonly port: number;
  /** The HTTP calls so far. */
  readonly calls: number;
  close(): Promise<void>;
}

export interface BridgeReply {
  readonly status: number;
  /** Text is sent as it is, anything else as JSON. */
  readonly body: unknown;
}

export interface BridgeService {
  readonly path: string;
  readonly maxRequestBytes: number;
  answer(body: string, request: IncomingMessage): BridgeReply | Promise<BridgeReply>;
  url(origin: string): string;
  close(): void | Promise<void>;
}

/** Serves one POST route on the loopback address. */
export async function listen(service: BridgeService, port = 0): Promise<Bridge> {
  let calls = 0;
  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    calls++;
    const { status, body } = await reply(service, request).catch(
      (error: Error): BridgeReply => ({ status: 500, body: { message: error.message } }),
    );
    const text = typeof body === "string" ? body : JSON.stringify(body);
    response.writeHead(status, {
      "content-type": typeof body === "string" ? "text/plain" : "application/json",
      "content-length": Buffer.byteLength(text),
    });
    response.end(text);
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  const bound = (server.address() as AddressInfo).port;
  return {
    url: service.url(`http://127.0.0.1:${bound}`),
    port: bound,
    get calls() {
      return calls;
    },
    async close() {
      server.close();
      server.closeAllConnections();
      await service.close();
    },
  };
}

async function reply(service: BridgeService, request: IncomingMessage): Promise<BridgeReply> {
  if (request.method !== "POST" || request.url !== service.path) return { status: 404, body: "not found" };
  const chunks: Buffer[] = [];
  let bytes = 0;
  request.on("data", (chunk: Buffer) => {
    bytes += chunk.length;
    if (bytes <= service.maxRequestBytes) chunks.push(chunk);
  });
  await once(request, "end");
  if (bytes > service.maxRequestBytes) {
    return {
      status: 413,
      body: { message: `request is too large (max is ${service.maxRequestBytes} bytes)`, code: "" },
    };
  }
  return service.answer(Buffer.concat(chunks).toString(), request);
}
