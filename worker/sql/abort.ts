/**
 * A check that fails inside a batch has to raise, or the batch would commit. It raises by misusing a tag, which the
 * database quotes in its message, and so the reason comes back to us.
 */
import { type ErrorCode, GatewayError } from "../../schema/errors.ts";

const reasons = {
  caller: ["forbidden", "the policy does not let this caller run it"],
  signedOut: ["forbidden", "only a caller who is signed in may write this"],
  insert: ["forbidden", "the policy does not allow this row to be inserted"],
  update: ["forbidden", "the policy does not allow the row that this update would leave"],
  conflict: ["forbidden", "the row conflicts with one that this caller may not update"],
  unreadable: ["forbidden", "returning would show a row that this caller may not read"],
  expectation: ["expectation_failed", "the number of rows was not the one expected"],
  none: ["not_found", "expected one row, and there is none"],
  several: ["too_many_rows", "expected one row, and there are more"],
  rows: ["too_many_rows", "the result has too many rows (limits.rows)"],
  recursion: ["limit_exceeded", "the recursive query gives too many rows (limits.rows)"],
} as const satisfies Record<string, readonly [ErrorCode, string]>;

export type AbortReason = keyof typeof reasons;

/** SQL for the tag. `count` is SQL for a number of rows to report. */
export function abortTag(reason: AbortReason, step: number, count?: string): string {
  const tag = `querygate.abort:${reason}:${step}`;
  return count === undefined ? `'${tag}'` : `'${tag}:' || ${count}`;
}

export function aborted(reason: AbortReason, step: number, count?: string): GatewayError {
  const [code, message] = reasons[reason];
  return new GatewayError(code, count === undefined ? message : `${message}: it was ${count}`, { step });
}

/** The error that a database's message stands for, if one of our checks raised it. */
export function abortIn(message: string): GatewayError | undefined {
  const [, reason = "", step, count] = /querygate\.abort:(\w+):(\d{1,6})(?::(\d{1,19}))?/.exec(message) ?? [];
  return Object.hasOwn(reasons, reason) ? aborted(reason as AbortReason, Number(step), count) : undefined;
}
