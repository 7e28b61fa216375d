import type { QueryEvent } from "./trace.ts";

/** What `querygate dev` prints for a request. */
export function logQuery(event: QueryEvent): void {
  const lines = [`${event.status} in ${event.durationMs.toFixed(1)} ms`, ...event.statements.map(({ sql }) => sql)];
  if (event.error) lines.push(describeFailure(event));
  console.log(lines.join("\n  "));
}

/** Without `onQuery`, this is the only trace that a fault leaves. */
export function logFault(event: QueryEvent): void {
  console.error(`querygate: request ${event.requestId}: ${describeFailure(event)}`);
}

function describeFailure({ error, cause }: QueryEvent): string {
  const summary = `${error?.code}${error?.path ? ` at ${error.path}` : ""}: ${error?.message}`;
  if (cause === undefined) return printable(summary);
  // A driver's message has no connection string in it, but the library error that it wraps may, so causes are not followed.
  const stack = error?.code === "internal" && cause instanceof Error ? (cause.stack?.match(/\n +at .*/g) ?? []) : [];
  return [printable(`${summary} (${String(cause)})`), ...stack.map((frame) => printable(frame.trim()))].join("\n    ");
}

/** Messages quote what clients sent, which must not forge a line of the log or steer a terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, " ");
}
