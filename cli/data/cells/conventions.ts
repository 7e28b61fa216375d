/** `1.234` and `01/02/2024` each have two readings. A flag settles which, or else the file's other values do. */
import type { ValueType } from "../../../schema/value-type.ts";
import { isTemporal } from "../../../worker/values/moment.ts";
import type { Cell, Source } from "../input/source.ts";
import { type DateOrder, readDate } from "./dates.ts";
import { type DecimalMark, decimalMarks, readNumber } from "./numbers.ts";

export interface Convention<Choice extends string> {
  readonly flag: string;
  readonly choices: readonly Choice[];
}

export const decimalConvention: Convention<DecimalMark> = { flag: "--decimal", choices: decimalMarks };
export const dateConvention: Convention<DateOrder> = { flag: "--date-order", choices: ["dmy", "mdy"] };

/** The choices under which alone some value makes sense, in one column and in the whole file. */
export interface Evidence {
  readonly column: ReadonlySet<string>;
  readonly file: ReadonlySet<string>;
}

/** Thrown to ask for a `survey`, which costs a pass over the file that most files never need. */
export class NeedsEvidence extends Error {}

export function isNumeric({ kind }: ValueType): boolean {
  return kind === "integer" || kind === "bigint" || kind === "float" || kind === "decimal";
}

/** JSON's own numbers follow no local convention. */
export function isJsonLiteral({ json, quoted }: Cell): boolean {
  return json !== undefined && !quoted;
}

export async function survey(source: Source): Promise<Evidence[]> {
  const file = new Set<string>();
  const evidence = source.columns.map(() => ({ column: new Set<string>(), file }));
  for await (const { cells } of source.rows()) {
    for (const [index, { type }] of source.columns.entries()) {
      const cell = cells[index];
      if (!cell || isJsonLiteral(cell)) continue;
      const [only, other] = choicesThatRead(type, cell.text.trim());
      if (only === undefined || other !== undefined) continue;
      evidence[index]?.column.add(only);
      file.add(only);
    }
  }
  return evidence;
}

function choicesThatRead(type: ValueType, text: string): readonly string[] {
  if (isNumeric(type) && /[.,]/.test(text)) return decimalConvention.choices.filter((mark) => readNumber(text, mark));
  if (isTemporal(type) && /^\d\d?\D/.test(text))
    return dateConvention.choices.filter((order) => readDate(text, order, 2000));
  return [];
}

/** The choices that the column's own values prove, or failing any, those that the rest of the file proves. */
export function proven<Choice extends string>(
  { choices }: Convention<Choice>,
  evidence: Evidence | undefined,
): Choice[] {
  if (!evidence) throw new NeedsEvidence();
  const inColumn = choices.filter((choice) => evidence.column.has(choice));
  return inColumn.length > 0 ? inColumn : choices.filter((choice) => evidence.file.has(choice));
}
