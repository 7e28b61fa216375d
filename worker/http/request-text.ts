import { GatewayError } from "../../schema/errors.ts";
import { type Limits, limitExceeded } from "../limits.ts";

/** Fatal, because a lenient decoder would store U+FFFD in place of what the user wrote. */
const decoder = new TextDecoder("utf-8", { fatal: true });

/** The JSON text of a GET: its `q` parameter. */
export function queryText(request: Request, limits: Limits): string {
  const encoded = /[?&]q=([^&#]*)/.exec(request.url)?.[1];
  if (encoded === undefined) throw invalid("a GET carries its request as JSON in the q parameter");
  if (encoded.length > limits.bodyBytes) throw tooLarge(limits);
  try {
    return decodeURIComponent(encoded.replaceAll("+", " "));
  } catch {
    throw invalid("the q parameter is not percent-encoded UTF-8");
  }
}

/** The JSON text of a POST. No more than `limits.bodyBytes` of it is ever held. */
export async function bodyText(request: Request, limits: Limits): Promise<string> {
  const { headers } = request;
  // A form on another site can post with the user's cookies and no preflight, but it cannot claim to be JSON.
  if (headers.has("origin") && !/^application\/json\s*(;|$)/i.test(headers.get("content-type") ?? "")) {
    throw invalid("a POST from a browser must have the header Content-Type: application/json");
  }
  const declared = Number(headers.get("content-length") ?? Number.NaN);
  if (declared > limits.bodyBytes) throw tooLarge(limits);
  // The server holds a body to its declared length, and reading it whole spares building a stream.
  const isFramed = declared >= 0 && !headers.has("transfer-encoding");
  let bytes: ArrayBuffer | undefined;
  try {
    bytes = await (isFramed ? request.arrayBuffer() : readAtMost(request.body, limits.bodyBytes));
  } catch (cause) {
    throw new GatewayError("invalid_request", "the request's body did not arrive whole", { cause });
  }
  if (!bytes || bytes.byteLength > limits.bodyBytes) throw tooLarge(limits);
  try {
    return decoder.decode(bytes);
  } catch {
    throw invalid("the request's body is not UTF-8");
  }
}

/** Copies into one growing buffer, since a list of chunks would cost a hundred bytes for each byte sent on its own. */
async function readAtMost(body: ReadableStream<Uint8Array> | null, most: number): Promise<ArrayBuffer | undefined> {
  const reader = body?.getReader();
  let buffer = new Uint8Array(1024);
  let length = 0;
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const needed = length + chunk.value.byteLength;
    if (needed > most) {
      // Cancelling would reset the connection on some servers, and the client would never see why.
      reader?.releaseLock();
      return undefined;
    }
    if (needed > buffer.length) {
      const larger = new Uint8Array(Math.min(needed * 2, most));
      larger.set(buffer);
      buffer = larger;
    }
    buffer.set(chunk.value, length);
    length = needed;
  }
  return buffer.buffer.slice(0, length);
}

function invalid(message: string): GatewayError {
  return new GatewayError("invalid_request", message);
}

function tooLarge(limits: Limits): GatewayError {
  return limitExceeded(limits, "bodyBytes", "the request is too large");
}
