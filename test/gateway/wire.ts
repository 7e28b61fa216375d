/** Requests in the wire format, written without the SDK, as a client in another language would. */

export const column = (name: string, source = 0) => ({ op: "column", source, name });
export const value = (index: number) => ({ op: "value", index });
export const call = (name: string, ...args: unknown[]) => ({ op: "call", name, args });
export const table = (name: string) => ({ op: "table", name });
export const idIs = (index: number) => call("eq", column("id"), value(index));

/** One column of every row, in the order of `id`. */
export const select = (from: string, name: string, more: object = {}) => ({
  op: "select",
  from: table(from),
  as: 0,
  select: column(name),
  orderBy: [{ by: column("id") }],
  ...more,
});

export const insert = (into: string, columns: string[], index = 0, more: object = {}) => ({
  op: "insert",
  table: into,
  as: 0,
  rows: { columns, values: value(index) },
  ...more,
});

export const update = (name: string, set: Record<string, unknown>, where: unknown, more: object = {}) => ({
  op: "update",
  table: name,
  as: 0,
  set: Object.entries(set),
  where,
  ...more,
});

export const request = (steps: unknown, values: unknown[] = [], more: object = {}) => ({
  version: 1,
  steps: [steps].flat(),
  values,
  ...more,
});

export const tagNames = request(select("tag", "name"));
export const noteTitles = request(select("note", "title"));
export const addTag = (id: number, name: string, more: object = {}) =>
  request(insert("tag", ["id", "name"]), [[[id, name]]], more);
export const addStar = (note: number, more: object = {}) =>
  request(update("note", { stars: call("add", column("stars"), value(0)) }, idIs(1)), [1, note], more);

/** `not(not(…(id = values[0])))`, with this many calls in all. */
export function nestedCalls(depth: number): unknown {
  let expression: unknown = idIs(0);
  for (let level = 1; level < depth; level++) expression = call("not", expression);
  return expression;
}
