export function percentile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1] ?? Number.NaN;
}

export const median = (values: readonly number[]): number => percentile(values, 0.5);

/** Three significant digits, or more for a whole number of thousands. */
export function figure(value: number): string {
  if (Number.isNaN(value)) return "n/a";
  return value.toLocaleString("en", value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

/** The median, and half the range as a share of it. */
export function withSpread(values: readonly number[]): string {
  const spread = (Math.max(...values) - Math.min(...values)) / 2 / median(values);
  return `${figure(median(values))}${Number.isNaN(spread) ? "" : ` ±${Math.round(spread * 100)}%`}`;
}

export const ratio = (value: number, met: boolean): string => `${value.toFixed(2)}×${met ? "" : " **missed**"}`;

/** Prints Markdown. */
export function printTable(header: readonly string[], rows: readonly (readonly string[])[]): void {
  const lines = [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`${lines.join("\n")}\n`);
}
