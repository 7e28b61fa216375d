import type { BuiltinName } from "../../schema/builtins.ts";
import { aggregates } from "./aggregates.ts";
import type { Builtin, Definition } from "./builtin.ts";
import { dates } from "./dates.ts";
import { documents } from "./documents.ts";
import { logic } from "./logic.ts";
import { numbers } from "./numbers.ts";
import { search } from "./search.ts";
import { texts } from "./text.ts";

const definitions: Record<BuiltinName, Definition> = {
  ...logic,
  ...texts,
  ...numbers,
  ...dates,
  ...documents,
  ...search,
  ...aggregates,
};

export const builtins = Object.fromEntries(
  Object.entries(definitions).map(([name, definition]) => [name, { ...definition, name }]),
) as Readonly<Record<BuiltinName, Builtin>>;
