import { setFlagsFromString } from "node:v8";

/**
 * A long stream of short-lived rows makes V8 double its young generation again and again, to 128 MiB on Node 24,
 * although only one batch is ever alive. This keeps it at its present size.
 */
export function keepMemorySteady(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
}
