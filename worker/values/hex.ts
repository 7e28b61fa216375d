/** Bytes are hex in SQL, which both dialects read and write, and base64 on the wire. */

const hexOfByte = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));
const chunkBytes = 3 * 1024;

/** Throws if the text is not base64. */
export function base64ToHex(base64: string): string {
  const binary = atob(base64);
  const chunks: string[] = [];
  for (let start = 0; start < binary.length; start += chunkBytes) {
    chunks.push(Array.from(binary.slice(start, start + chunkBytes), (byte) => hexOfByte[byte.charCodeAt(0)]).join(""));
  }
  return chunks.join("");
}

export function hexToBase64(hex: string): string {
  const chunks: string[] = [];
  for (let start = 0; start < hex.length; start += 2 * chunkBytes) {
    const pairs = hex.slice(start, start + 2 * chunkBytes).match(/../g) ?? [];
    chunks.push(btoa(String.fromCharCode(...pairs.map((pair) => Number.parseInt(pair, 16)))));
  }
  return chunks.join("");
}
