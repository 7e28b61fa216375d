export const decimalMarks = [".", ","] as const;
export type DecimalMark = (typeof decimalMarks)[number];

/** Digits come in groups of three, or of two before the last as in India, set off by one kind of mark throughout. */
const written = (mark: string, groups: string): RegExp =>
  new RegExp(
    String.raw`^(\d*|[1-9]\d{0,2}([${groups} '’])(?:(?:\d{3}\2)*|(?:\d{2}\2)+)\d{3})(?:[${mark}](\d*))?(e[+-]?\d+)?$`,
    "i",
  );
const patterns: Record<DecimalMark, RegExp> = { ".": written(".", ","), ",": written(",", ".") };

/** A number as people and spreadsheets write it, in the form that JavaScript reads. No digit passes through a float. */
export function readNumber(text: string, mark: DecimalMark): string | undefined {
  const bare = text
    .replace(/[！-～]+/g, (wide) => wide.normalize("NFKC"))
    .replace(/\s*\p{Sc}\s*/u, "")
    .replace(/\s/g, " ")
    .replace(/^[−–]/, "-");
  const negative = /^-(.*)$|^\((.*)\)$|^(.*)-$/.exec(bare)?.slice(1).join("");
  const [, whole = "", , fraction = "", exponent = ""] = patterns[mark].exec(negative ?? bare.replace(/^\+/, "")) ?? [];
  if (whole + fraction === "") return undefined;
  return `${negative === undefined ? "" : "-"}${whole.replace(/\D/g, "") || "0"}${fraction && `.${fraction}`}${exponent}`;
}
