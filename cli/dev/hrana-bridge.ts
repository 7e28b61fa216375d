/** The HTTP service of Turso and sqld, over a local file. */
import { randomUUID } from "node:crypto";
import Database from "libsql";
import * as z from "zod";
import { type Bridge, type BridgeReply, listen } from "./bridge.ts";
import { HranaStream, streamRequest } from "./hrana-stream.ts";

const pipeline = z.object({ baton: z.string().nullish(), requests: z.array(streamRequest) });

const streamLifeMs = 10_000;
const busyTimeoutMs = 5000;

export interface HranaBridgeOptions {
  readonly file: string;
  readonly port?: number;
  /** The bridge's `url` carries it. Without one, any program or web page on this machine can run SQL. */
  readonly authToken?: string;
}

export function startHranaBridge({ file, port, authToken }: HranaBridgeOptions): Promise<Bridge> {
  const streams = new Streams(file);
  return listen(
    {
      path: "/v2/pipeline",
      maxRequestBytes: 32 * 1024 * 1024,
      answer: (body, { headers }) =>
        authToken && headers.authorization !== `Bearer ${authToken}`
          ? { status: 401, body: { error: "Unauthorized: the token is missing or wrong" } }
          : answer(streams, body),
      url: (origin) => (authToken ? `${origin}/?authToken=${encodeURIComponent(authToken)}` : origin),
      close: () => streams.close(),
    },
    port,
  );
}

function answer(streams: Streams, text: string): BridgeReply {
  let body: z.infer<typeof pipeline>;
  try {
    body = pipeline.parse(JSON.parse(text));
  } catch (error) {
    return { status: 400, body: `Cannot deserialize client message from JSON: ${(error as Error).message}` };
  }
  const stream = body.baton ? streams.resume(body.baton) : streams.open();
  if (!stream) return { status: 500, body: { message: "The stream has expired", code: "STREAM_EXPIRED" } };
  const results = body.requests.map((request) => stream.answer(request));
  return { status: 200, body: { baton: streams.suspend(stream), base_url: null, results } };
}

/** The streams that wait for their next request, by baton, and the connections that no stream holds. */
class Streams {
  readonly #file: string;
  readonly #idle: Database.Database[];
  readonly #waiting = new Map<string, { readonly stream: HranaStream; readonly expiry: NodeJS.Timeout }>();

  constructor(file: string) {
    this.#file = file;
    this.#idle = [this.#connect()];
  }

  open(): HranaStream {
    return new HranaStream(this.#idle.pop() ?? this.#connect());
  }

  resume(baton: string): HranaStream | undefined {
    const waiting = this.#waiting.get(baton);
    this.#waiting.delete(baton);
    clearTimeout(waiting?.expiry);
    return waiting?.stream;
  }

  /** Gives the baton for the stream's next request, or null if it is closed. */
  suspend(stream: HranaStream): string | null {
    if (stream.closed) {
      this.#release(stream.connection);
      return null;
    }
    const baton = randomUUID();
    this.#waiting.set(baton, { stream, expiry: setTimeout(() => this.#expire(baton), streamLifeMs).unref() });
    return baton;
  }

  close(): void {
    for (const baton of this.#waiting.keys()) this.#expire(baton);
    for (const connection of this.#idle.splice(0)) connection.close();
  }

  #expire(baton: string): void {
    const stream = this.resume(baton);
    if (stream) this.#release(stream.connection);
  }

  #release(connection: Database.Database): void {
    if (connection.inTransaction) connection.exec("ROLLBACK");
    // Each of sqld's streams starts on a new connection.
    connection.exec("PRAGMA foreign_keys = ON");
    this.#idle.push(connection);
  }

  #connect(): Database.Database {
    const connection = new Database(this.#file, { timeout: busyTimeoutMs });
    // In WAL mode this risks no corruption. The mode itself lasts, so it is left to the file's owner.
    const [mode] = connection.prepare("PRAGMA journal_mode").raw(true).all().flat();
    if (mode === "wal") connection.exec("PRAGMA synchronous = NORMAL");
    return connection;
  }
}
