import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { parseEnv } from "node:util";

export type Environment = Readonly<Record<string, string | undefined>>;

/** The process's variables, over those of wrangler's `.dev.vars`, over those of `.env`. */
export async function readEnvironment(folder: string): Promise<Environment> {
  const read = (name: string): Promise<Environment> => readFile(join(folder, name), "utf8").then(parseEnv, () => ({}));
  return { ...(await read(".env")), ...(await read(".dev.vars")), ...process.env };
}

/** Fills in `${NAME}` and `${NAME:-fallback}`. An empty variable counts as unset, as it does in a shell. */
export function expand(template: string, environment: Environment): { text: string; unset: string[] } {
  const unset: string[] = [];
  const text = template.replace(/\$\{(\w+)(?::-([^}]*))?\}/g, (_, name: string, fallback: string | undefined) => {
    const value = environment[name] || fallback;
    if (value === undefined) unset.push(name);
    return value ?? "";
  });
  return { text, unset };
}
