export interface JsonRequest {
  /** Makes it a POST. */
  readonly body?: unknown;
  readonly token?: string | undefined;
}

// biome-ignore lint/suspicious/noExplicitAny: the harness compares what it holds with the other contenders' answers
export type Answer = any;

export function jsonCall(url: string, send: typeof fetch): (path: string, request?: JsonRequest) => Promise<Answer> {
  return async (path, { body, token } = {}) => {
    const headers = new Headers(token ? { authorization: `Bearer ${token}` } : {});
    if (body) headers.set("content-type", "application/json");
    const response = await send(url + path, {
      headers,
      ...(body ? { method: "POST", body: JSON.stringify(body) } : {}),
    });
    if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
    return response.json();
  };
}
