export interface Progress {
  /** `share` runs from 0 to 1. */
  update(share: number, rows: number): void;
  clear(): void;
}

const barWidth = 30;
const redrawMs = 100;
const eraseLine = "\r\x1b[K";

/** One line that redraws itself. Undefined unless the stream is a terminal, so that logs stay clean. */
export function progressBar(stream: NodeJS.WriteStream = process.stderr): Progress | undefined {
  if (!stream.isTTY) return undefined;
  let drawnAt = -Infinity;
  return {
    update(share, rows) {
      if (performance.now() - drawnAt < redrawMs) return;
      drawnAt = performance.now();
      const done = Math.min(1, share || 0);
      const bar = "█".repeat(Math.round(done * barWidth)).padEnd(barWidth, "░");
      stream.write(`${eraseLine}${bar} ${Math.floor(done * 100)}%  ${rowCount(rows)}`);
    },
    clear: () => void stream.write(eraseLine),
  };
}

export function rowCount(rows: number): string {
  return `${rows.toLocaleString("en")} ${rows === 1 ? "row" : "rows"}`;
}
