import { CliError, messageOf, usageExitCode } from "../cli-error.ts";

const timeoutMs = 30_000;

/** Fetches the OpenAPI document of a running gateway. `from` is the URL that apps connect to, or the document's own. */
export async function fetchDocument(from: string): Promise<object> {
  const url = URL.canParse(from) ? new URL(from) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new CliError("--from takes a gateway's http(s) URL, without a user or password.", usageExitCode);
  }
  if (!url.pathname.endsWith(".json")) url.pathname = `${url.pathname.replace(/\/+$/, "")}/v1/openapi.json`;
  const label = url.origin + url.pathname;
  const response = await fetch(url, { signal: AbortSignal.timeout(timeoutMs) }).catch((error: Error) => {
    throw new CliError(`Cannot reach ${label}: ${messageOf(error.cause ?? error) || error.message}`);
  });
  const document = await response.json().catch(() => undefined);
  if (!response.ok) throw new CliError(`${label} answered with status ${response.status}.`);
  if (typeof document?.openapi === "string" && document.paths?.["/v1/query"]) return document;
  throw new CliError(`${label} is not the OpenAPI document of a Querygate gateway.`);
}
