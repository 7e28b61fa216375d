import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import iconv from "iconv-lite";
import { CliError, usageExitCode } from "../../cli-error.ts";
import { shown } from "./source.ts";

/** Reads a file from the start, in pieces. `onProgress` gets the share that has been read. */
export type TextFile = (onProgress?: (share: number) => void) => AsyncGenerator<string>;

/** UTF-32LE's mark starts with UTF-16LE's, so the order matters. */
const byteOrderMarks = {
  fffe0000: "utf-32le",
  "0000feff": "utf-32be",
  fffe: "utf-16le",
  feff: "utf-16be",
  efbbbf: "utf-8",
};
const otherFiles = {
  "504b0304": "a workbook or a zip archive. Save the sheet as CSV",
  d0cf11e0: "an Excel workbook. Save the sheet as CSV",
  "1f8b": "compressed. Unpack it first",
};
const likelyCodePages = ["windows-1252", "windows-1250", "windows-1251", "macintosh", "shift_jis", "gbk"];

export async function openText(path: string, givenEncoding: string | undefined): Promise<TextFile> {
  if (givenEncoding !== undefined && !iconv.encodingExists(givenEncoding)) {
    throw new CliError(
      `--encoding ${givenEncoding} is not known. Try one of ${likelyCodePages.join(", ")}.`,
      usageExitCode,
    );
  }
  const { size } = await stat(path);
  const head = await buffer(createReadStream(path, { end: 1023 }));
  const other = bySignature(head, otherFiles);
  if (other) throw new CliError(`the file is ${other}`);
  const encoding = bySignature(head, byteOrderMarks) ?? givenEncoding ?? unmarkedEncoding(head);

  return async function* (onProgress) {
    const decode = /^utf-?8$/i.test(encoding) ? utf8Decoder() : otherDecoder(encoding);
    let line = 1;
    let read = 0;
    for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
      const text = decode(chunk, line);
      line += lineBreaks(text);
      read += chunk.length;
      onProgress?.(read / size);
      yield text;
    }
    yield decode(undefined, line);
  };
}

export function lineBreaks(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}

function bySignature(head: Buffer, signatures: Readonly<Record<string, string>>): string | undefined {
  const hex = head.toString("hex", 0, 4);
  return Object.entries(signatures).find(([signature]) => hex.startsWith(signature))?.[1];
}

/** Delimiters and line ends are ASCII, which UTF-16 pairs with a zero byte. */
function unmarkedEncoding(head: Buffer): string {
  const zeros = (parity: number): number => head.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  if (zeros(0) + zeros(1) <= head.length / 8) return "utf-8";
  return zeros(1) > zeros(0) ? "utf-16le" : "utf-16be";
}

/** Takes undefined at the end of the file. `line` is where the chunk starts. */
type Decoder = (chunk: Buffer | undefined, line: number) => string;

/** Nothing in a file says which code page it is in, and a wrong guess would corrupt it unseen. */
function utf8Decoder(): Decoder {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  return (chunk, line) => {
    try {
      return decoder.decode(chunk, { stream: chunk !== undefined });
    } catch {
      if (!chunk) throw new CliError(`line ${line}: the file ends in the middle of a character`);
      const lines = chunk.toString("latin1").split(/\r\n?|\n/);
      // The first line may only seem wrong, by starting inside a character.
      const faulty = lines.map(
        (each, i) => !isUtf8(Buffer.from(i === 0 ? each.replace(/^[\x80-\xbf]{1,3}/, "") : each, "latin1")),
      );
      const index = Math.max(0, faulty.indexOf(true));
      const word = Buffer.from(/[^,;\t"]{0,20}[\x80-\xff][^,;\t"]{0,20}/.exec(lines[index] ?? "")?.[0] ?? "", "latin1");
      const readings = likelyCodePages
        .filter((page) => !iconv.decode(word, page).includes("\uFFFD"))
        .map((page) => `\n  --encoding ${page.padEnd(12)}  ${shown(iconv.decode(word, page))}`);
      throw new CliError(
        `line ${line + index} is not UTF-8. Name the file's code page, such as the one that reads right here:${readings.join("")}`,
      );
    }
  };
}

function otherDecoder(encoding: string): Decoder {
  const decoder = iconv.getDecoder(encoding);
  // In Unicode the replacement character may be the file's own. Elsewhere it stands for bytes that made no sense.
  const unicode = /^(utf|ucs)/i.test(encoding);
  return (chunk, line) => {
    const text = (chunk ? decoder.write(chunk) : decoder.end()) ?? "";
    const fault = unicode ? -1 : text.indexOf("\uFFFD");
    if (fault < 0) return text;
    throw new CliError(`line ${line + lineBreaks(text.slice(0, fault))} is not ${encoding}. Pass another --encoding`);
  };
}
