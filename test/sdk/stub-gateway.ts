import { errorStatus } from "../../schema/errors.ts";
import { connect } from "./generated/client.ts";

export const failure = (code, headers?) => () =>
  Response.json({ error: { code, message: code, step: 0 } }, { status: errorStatus[code], headers });
export const dropped = () => Promise.reject(new TypeError("fetch failed"));
export const silent = () => new Promise(() => {});
/** Each step's result is its index. */
export const success = ({ steps }) =>
  Response.json({ results: steps.map((_, value) => ({ shape: "integer", value })) });

/** A client whose requests get these replies in turn, and the last one from then on. */
export function stubbed(replies, options = {}) {
  const sent = [];
  const fetch = async (url, init) => {
    const request = JSON.parse(init.body ?? new URL(url).searchParams.get("q"));
    sent.push({ url, request, ...init, headers: new Headers(init.headers) });
    return (replies[sent.length - 1] ?? replies.at(-1))(request);
  };
  return { db: connect({ url: "https://gateway.test/api/", fetch, ...options }), sent };
}
