import { spawnSync } from "node:child_process";
import { appendFile } from "node:fs/promises";
import { parseEnv } from "node:util";
import { readExisting } from "../generate/output-file.ts";

const secretsFile = ".dev.vars";
const ignored = [secretsFile, ".querygate/", ".wrangler/"];

/** Adds what is missing from .gitignore, before any secret is written. */
export async function ignoreLocalFiles(): Promise<void> {
  const existing = (await readExisting(".gitignore")) ?? "";
  const lines = existing.split("\n").map((line) => line.trim().replace(/^\/|\/$/g, ""));
  const missing = ignored.filter((entry) => !lines.includes(entry.replace(/\/$/, "")));
  await append(".gitignore", existing, missing);
}

/** Puts the URL where the command line and wrangler look for it. A variable that the file has already is kept. */
export async function keepUrl(url: string): Promise<void> {
  const token = /^postgres/i.test(url) ? null : /([?&])authToken=([^&]*)(&?)/.exec(url);
  const variables = token
    ? {
        DATABASE_URL: url.replace(token[0], token[3] ? (token[1] as string) : ""),
        DATABASE_TOKEN: decodeURIComponent(token[2] as string),
      }
    : { DATABASE_URL: url };
  const names = Object.keys(variables).join(" and ");
  if (spawnSync("git", ["ls-files", "--error-unmatch", secretsFile]).status === 0) {
    console.warn(
      `Warning: git tracks ${secretsFile}, so the URL was not written there. Set ${names} in the environment.`,
    );
    return;
  }
  const existing = (await readExisting(secretsFile)) ?? "";
  const present = parseEnv(existing);
  const lines = Object.entries(variables).flatMap(([name, value]) => {
    if (present[name] === undefined) return `${name}='${value.replaceAll("'", "%27")}'`;
    if (present[name] !== value)
      console.warn(`Warning: ${secretsFile} has another ${name}, which later commands will use.`);
    return [];
  });
  await append(secretsFile, existing, lines, 0o600);
}

async function append(path: string, existing: string, lines: readonly string[], mode?: number): Promise<void> {
  if (lines.length === 0) return;
  await appendFile(path, `${/[^\n]$/.test(existing) ? "\n" : ""}${lines.join("\n")}\n`, { mode });
  console.log(`${existing ? "Added to" : "Wrote"} ${path}`);
}
