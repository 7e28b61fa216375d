/** Decimals as text, so that no digit passes through a float. */

const pattern = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;
const alreadyPlain = /^(?:0|-?[1-9]\d*)(?:\.\d+)?$/;

/** The same number without an exponent, a plus or leading zeros, or undefined if the text is no number. */
export function plainDecimal(text: string): string | undefined {
  if (alreadyPlain.test(text)) return text;
  const [, sign, whole = "", fraction = "", exponent = "0"] = pattern.exec(text) ?? [];
  const digits = whole + fraction;
  if (digits === "") return undefined;
  const point = whole.length + Number(exponent);
  const before = point > 0 ? digits.slice(0, point).padEnd(point, "0") : "0";
  const after = point > 0 ? digits.slice(point) : "0".repeat(-point) + digits;
  const minus = sign === "-" && /[1-9]/.test(digits) ? "-" : "";
  return minus + before.replace(/^0+(?=\d)/, "") + (after && `.${after}`);
}

export function scaleOf(plain: string): number {
  const point = plain.indexOf(".");
  return point < 0 ? 0 : plain.length - point - 1;
}

/** Adds or drops trailing zeros to reach `scale` digits after the point. Other digits stay. */
export function padDecimal(plain: string, scale: number): string {
  if (scaleOf(plain) === scale) return plain;
  const point = plain.indexOf(".");
  if (point < 0) return scale > 0 ? `${plain}.${"0".repeat(scale)}` : plain;
  let end = plain.length;
  while (plain[end - 1] === "0") end--;
  const fraction = plain.slice(point + 1, end).padEnd(scale, "0");
  return plain.slice(0, point) + (fraction && `.${fraction}`);
}

export function fitsInt64(digits: string): boolean {
  return /^-?\d{1,19}$/.test(digits) && BigInt.asIntN(64, BigInt(digits)) === BigInt(digits);
}
