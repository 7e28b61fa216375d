/** Puts what the gateway says, and what the evaluator says, into one form that can be compared. */
import type { Request, SelectStep } from "../../schema/request.ts";
import type { Shape } from "../../schema/response.ts";
import type { Evaluator } from "./evaluator.ts";
import type { Read } from "./random-queries.ts";

export type Post = (request: Request) => Promise<Response>;
export type Answer = { value: unknown; shape?: Shape } | { error: { code: string; message?: string } };

/** Random queries join on anything, and are larger than an app's. */
export const roomyLimits = { crossJoins: 99, looseJoins: 99, tables: 99, textGrowth: 2 ** 30 };

/** Every number becomes a plain one, whatever its kind. */
function decode(shape: Shape, value): unknown {
  if (value === null) return null;
  if (typeof shape === "string") return ["bigint", "decimal", "float"].includes(shape) ? Number(value) : value;
  if ("list" in shape) return value.map((item) => decode(shape.list, item));
  if ("tuple" in shape) return shape.tuple.map((item, i) => decode(item, value[i]));
  return Object.fromEntries(shape.object.map(([key, field], i) => [key, decode(field, value[i])]));
}

/** Sends a request of one step. A paged one is followed to its end. */
export async function ask(post: Post, request: Request): Promise<Answer> {
  const { results, error } = await (await post(request)).json();
  if (error) return { error };
  const [{ shape, value }] = results;
  const { take } = request.steps[0] as SelectStep;
  if (typeof take !== "object") return { shape, value: decode(shape, value) };
  const { rows, next, total } = decode(shape, value) as { rows: unknown[]; next: string | null; total?: number };
  if (next === null) return { shape, value: { rows, total } };
  if (next === request.values[take.after.index]) throw new Error("a page gave back the cursor that it was given");
  const rest = await ask(post, { ...request, values: request.values.with(take.after.index, next) });
  return "error" in rest ? rest : { shape, value: { ...rest.value, rows: [...rows, ...rest.value.rows] } };
}

export function evaluate(evaluator: Evaluator, step: SelectStep): Answer {
  const rows = evaluator.rows(step);
  if (typeof step.take === "object") return { value: { rows, total: step.take.total ? rows.length : undefined } };
  if (step.take === "one" && rows.length !== 1) return { error: { code: rows.length ? "too_many_rows" : "not_found" } };
  const [first = null] = rows;
  return { value: { all: rows, first, one: first, count: rows.length, exists: rows.length > 0 }[step.take ?? "all"] };
}

/** Text that is equal for equal answers: floats to ten digits, and rows sorted unless the query ordered them. */
export function canonical(answer: Answer, { step, ordered }: Read): string {
  if ("error" in answer) return answer.error.code;
  const spell = (value: unknown) =>
    JSON.stringify(value, (_, item) => (typeof item === "number" ? Number(item.toPrecision(10)) : item));
  return ordered || step.take ? spell(answer.value) : `[${(answer.value as unknown[]).map(spell).sort()}]`;
}
