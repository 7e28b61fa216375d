/** What `init` needs to know: from flags, else by asking, else by default. */
import { basename } from "node:path";
import { CliError, usageExitCode } from "../cli-error.ts";
import type { Config } from "../config/load.ts";

export const drivers = ["libsql", "d1", "neon", "postgres"] as const;
export const authKinds = ["secret", "jwks", "none"] as const;

export interface Answers {
  readonly url: string;
  readonly driver: (typeof drivers)[number];
  readonly auth: (typeof authKinds)[number];
  readonly name: string;
  readonly out: string;
}

export interface InitFlags extends Partial<Answers> {
  readonly yes?: boolean;
}

/** With no database to start from, a new one is made here. */
export const newDatabaseUrl = "file:app.db";

const labels: Record<Answers["driver"] | Answers["auth"], string> = {
  libsql: "libSQL: Turso, or a server of your own",
  d1: "Cloudflare D1",
  neon: "Neon, over HTTP",
  postgres: "Any Postgres, over TCP or Hyperdrive",
  secret: "JWTs signed with a shared secret",
  jwks: "JWTs from a provider that publishes its keys",
  none: "Nobody signs in",
};

export async function gatherAnswers(flags: InitFlags, config: Config, defaultOut: string): Promise<Answers> {
  const prompts = process.stdin.isTTY && !flags.yes ? await import("@clack/prompts") : undefined;
  function settle<T>(answer: T | symbol | undefined, fallback: T): T {
    if (typeof answer === "symbol") throw new CliError("Cancelled. Nothing was written.", 130);
    return answer || fallback;
  }
  const text = async (message: string, fallback: string, placeholder = fallback): Promise<string> =>
    settle<string>(
      await prompts?.text({ message, placeholder, defaultValue: placeholder === fallback ? fallback : "" }),
      fallback,
    ).trim();
  async function choice<T extends keyof typeof labels>(message: string, values: readonly [T, ...T[]]): Promise<T> {
    const options = values.map((value): { value: string; label: string } => ({ value, label: labels[value] }));
    return settle(values.length > 1 ? await prompts?.select({ message, options }) : undefined, values[0]) as T;
  }

  const fallbackUrl = flags.driver === "d1" ? "d1:DB" : (config.url ?? newDatabaseUrl);
  const shownUrl = fallbackUrl === config.url ? "the one in your config or environment" : fallbackUrl;
  const url =
    flags.url ?? (await text("Database URL (postgres://…, file:…, libsql://… or d1:BINDING)", fallbackUrl, shownUrl));
  const fitting = driversFor(url);
  if (flags.driver && !fitting.includes(flags.driver)) {
    throw new CliError(
      `--driver ${flags.driver} does not fit the database URL, which needs ${fitting.join(" or ")}.`,
      usageExitCode,
    );
  }
  const driver = flags.driver ?? (await choice("How will the deployed worker reach it?", fitting));
  const auth = flags.auth ?? (await choice("How do callers sign in?", authKinds));
  const folderName = basename(config.root)
    .toLowerCase()
    .replace(/[^a-z\d]+/g, "-")
    .slice(0, 63)
    .replace(/^-|-$/g, "");
  const name = flags.name ?? (await text("Name of the worker", folderName || "gateway"));
  if (!/^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/.test(name)) {
    throw new CliError("A worker's name has up to 63 lower-case letters, digits and inner dashes.", usageExitCode);
  }
  return { url, driver, auth, name, out: flags.out ?? (await text("Folder for the generated files", defaultOut)) };
}

/** The likeliest first. */
function driversFor(url: string): [Answers["driver"], ...Answers["driver"][]] {
  if (!/^postgres(ql)?:/i.test(url)) return [/^d1:/i.test(url) ? "d1" : "libsql"];
  return /\.neon\.tech\b/.test(url) ? ["neon", "postgres"] : ["postgres", "neon"];
}
