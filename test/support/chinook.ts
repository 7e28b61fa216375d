/** Chinook 1.4.5 by Luis Rocha (MIT). It is not in this repository. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { DialectName } from "../../schema/catalog.ts";

const directory = process.env.CHINOOK_DIR ?? join(import.meta.dirname, "../../../shared/data/chinook");

/** For `describe.skipIf(chinookMissing)`. */
export const chinookMissing = !["postgres.sql", "sqlite.sql"].every((file) => existsSync(join(directory, file)));

if (chinookMissing) {
  console.warn(
    `Skipping the Chinook tests: ${directory} lacks postgres.sql or sqlite.sql. Set CHINOOK_DIR to run them.`,
  );
}

/** The script that creates and fills the tables, for `openDatabase`. */
export function chinookScript(dialect: DialectName): string {
  return readFileSync(join(directory, `${dialect}.sql`), "utf8")
    .replace(/^\uFEFF/, "")
    .replace(/^(DROP DATABASE|CREATE DATABASE|\\c) .*$/gm, "");
}
