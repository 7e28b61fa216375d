import * as z from "zod/mini";
import { toDotPath } from "zod/v4/core";
import { GatewayError } from "../../schema/errors.ts";

type Issue = z.core.$ZodIssue;

/** `abortEarly` is what `z.validate` passes: it stops a list at its first bad item. */
const context = { reportInput: true, abortEarly: true };

/** Parses part of a request, and reports the first thing wrong with it in words, which zod/mini has none of. */
export function validate<Schema extends z.ZodMiniType>(schema: Schema, json: unknown): z.output<Schema> {
  const result = z.safeParse(schema, json, context);
  if (result.success) return result.data;
  const issue = closest(first(result.error.issues));
  const [root, index] = issue.path;
  const step = root === "steps" && typeof index === "number" ? index : undefined;
  if (root === "version") {
    const message = `this gateway speaks version 1 of the query format, and the request gives ${show(issue.input)}`;
    throw new GatewayError("invalid_request", message, { path: "version" });
  }
  throw new GatewayError("invalid_request", describe(issue), { path: toDotPath(issue.path) || undefined, step });
}

function first(issues: readonly Issue[]): Issue {
  return issues[0] as Issue;
}

/** Where the input has the type of just one of a union's options, that option's complaint is the precise one. */
function closest(issue: Issue): Issue {
  if (issue.code !== "invalid_union") return issue;
  const [only, other] = issue.errors.map(first).filter((inner) => !expectation(inner) || inner.path.length > 0);
  return only && !other ? closest({ ...only, path: [...issue.path, ...only.path] }) : issue;
}

function describe(issue: Issue): string {
  switch (issue.code) {
    case "unrecognized_keys":
      return `unknown key ${show(issue.keys[0])}`;
    case "too_small":
      return `expected at least ${issue.minimum}${unitOf(issue.origin)}`;
    case "too_big":
      return `expected at most ${issue.maximum}${unitOf(issue.origin)}`;
    default: {
      const expected = expectation(issue);
      const discriminator = issue.code === "invalid_union" ? issue.discriminator : undefined;
      const found = discriminator ? (issue.input as Record<string, unknown>)[discriminator] : issue.input;
      return `${expected ? `expected ${expected}` : issue.message}, found ${show(found)}`;
    }
  }
}

const typeNames: Readonly<Record<string, string>> = {
  array: "a list",
  tuple: "a pair",
  object: "an object",
  int: "a whole number",
  nonoptional: "a value",
};

function expectation(issue: Issue): string | undefined {
  if (issue.code === "invalid_type") return typeNames[issue.expected] ?? `a ${issue.expected}`;
  if (issue.code === "invalid_value") return oneOf(issue.values);
  if (issue.code !== "invalid_union") return undefined;
  if ("options" in issue && issue.options) return oneOf(issue.options);
  return issue.errors.map((issues) => expectation(first(issues))).join(" or ");
}

function oneOf(values: readonly unknown[]): string {
  return `${values.length > 1 ? "one of " : ""}${values.map(show).join(", ")}`;
}

function unitOf(origin: string): string {
  return origin === "string" ? " character(s)" : origin === "array" ? " item(s)" : "";
}

/** Never more than a glimpse: the input may be megabytes. */
function show(json: unknown): string {
  if (json === undefined) return "nothing";
  if (typeof json === "string") return JSON.stringify(json.length > 40 ? `${json.slice(0, 40)}…` : json);
  if (typeof json !== "object" || json === null) return String(json);
  return Array.isArray(json) ? "a list" : "an object";
}
