import { expect, test } from "vitest";
import { progressBar } from "../../cli/data/progress.ts";

test("the bar is drawn only on a terminal, and leaves nothing behind", () => {
  const written: string[] = [];
  const stream = (isTTY: boolean) => ({ isTTY, write: (text: string) => written.push(text) }) as never;
  expect(progressBar(stream(false))).toBeUndefined();
  const bar = progressBar(stream(true));
  bar.update(0.5, 12_000);
  bar.clear();
  expect(written).toEqual([`\r\x1b[K${"█".repeat(15)}${"░".repeat(15)} 50%  12,000 rows`, "\r\x1b[K"]);
});
