/** The one HTTP call of the Neon and libSQL drivers, and what each way of failing says about a write. */
import { DriverError, type DriverFailure, type ExecuteOptions } from "./driver.ts";
import { describe, refuseIfAborted, replyTooLarge } from "./failures.ts";

/** As much of a `Response` as the database clients read. A real one would copy the body once more. */
export interface Reply {
  readonly ok: boolean;
  readonly status: number;
  readonly text: string;
  /** The reply passed `maxBytes`, and `text` is only its end. A read stops at the limit instead. */
  readonly truncated: boolean;
  json(): Promise<unknown>;
}

/** Sends a request and reads its whole reply, whatever the status. Throws only `DriverError`. */
export async function exchange(target: string | Request, init: RequestInit, options: ExecuteOptions): Promise<Reply> {
  refuseIfAborted(options.signal);
  try {
    const response = await fetch(target, { ...init, signal: options.signal ?? null });
    const { text, truncated } = await readBody(response, options);
    return { ok: response.ok, status: response.status, text, truncated, json: async () => JSON.parse(text) };
  } catch (error) {
    if (error instanceof DriverError) throw error;
    throw new DriverError(neverConnected(error) ? "unreachable" : "lost", describe(error));
  }
}

/** The error for a status that carries no SQL error. */
export function statusError({ status, text }: Reply): DriverError {
  if (status === 413) return new DriverError("over_limit", "the request is larger than the database service accepts");
  return new DriverError(failureOf(status), `the database service answered ${status}: ${describe(text.slice(0, 300))}`);
}

/** Cloudflare's own answers when it could not open a connection to the origin. */
const originUnreachable = [521, 523, 525, 526, 530];

function failureOf(status: number): DriverFailure {
  // 400 also stands for a cancelled call, and 408 and 499 for one that a proxy gave up on: the commit may have won.
  const turnedAway = status > 400 && status < 499 && status !== 408;
  return turnedAway || originUnreachable.includes(status) ? "unreachable" : "lost";
}

const keptEnd = 16_384;

/** A write's reply is read to its end whatever its size, since only the end says whether it was committed. */
async function readBody(
  response: Response,
  { maxBytes, writes }: ExecuteOptions,
): Promise<Pick<Reply, "text" | "truncated">> {
  const { headers } = response;
  // A body is held to its declared length, and reading it whole spares building a stream.
  const isFramed = !headers.has("content-encoding") && !headers.has("transfer-encoding");
  if (isFramed && Number(headers.get("content-length") ?? Number.NaN) <= maxBytes) {
    return { text: await response.text(), truncated: false };
  }
  const reader = response.body?.getReader();
  const decoder = new TextDecoder();
  let text = "";
  let bytes = 0;
  for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
    bytes += chunk.value.byteLength;
    if (bytes > maxBytes && !writes) {
      reader?.cancel().catch(() => {});
      throw replyTooLarge(maxBytes);
    }
    text += decoder.decode(chunk.value, { stream: true });
    if (bytes > maxBytes) text = text.slice(-keptEnd);
  }
  return { text: text + decoder.decode(), truncated: bytes > maxBytes };
}

const connectCode =
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT|ConnectionRefused)$|CERT|^UNABLE_TO_VERIFY/;

/** Node, Bun and Deno say when no connection was made. workerd does not, so there every failure counts as lost. */
function neverConnected(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { code, syscall } = error as { code?: unknown; syscall?: unknown };
  return (
    syscall === "connect" ||
    connectCode.test(String(code)) ||
    error.message.includes("client error (Connect)") ||
    neverConnected(error.cause)
  );
}
