/** Which database `querygate dev` uses, and how the worker reaches it. */
import { randomBytes } from "node:crypto";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { CliError, usageExitCode } from "../cli-error.ts";
import { type Connection, withConnection } from "../database/connect.ts";
import { startEmbeddedPostgres } from "./embedded-postgres.ts";
import { startHranaBridge } from "./hrana-bridge.ts";
import { startNeonBridge } from "./neon-bridge.ts";

export type DatabaseKind = "libsql" | "postgres";

/** Registers something to undo when the command ends. */
export type OnStop = (stop: () => unknown) => void;

export function checkKind(kind: DatabaseKind | undefined, url: string | undefined): void {
  if (!kind || !url || /^postgres/i.test(url) === (kind === "postgres")) return;
  throw new CliError(`--db ${kind} does not fit the database that --url names. Leave one of them out.`, usageExitCode);
}

/** Gives the URL of a database that is kept in `folder`. */
export async function startEmbedded(kind: DatabaseKind, folder: string, onStop: OnStop): Promise<string> {
  if (kind === "libsql") {
    const url = pathToFileURL(join(folder, "libsql.db")).href;
    await withConnection(url, { create: true }, (connection) => connection.script("PRAGMA journal_mode = WAL"));
    return url;
  }
  const postgres = await startEmbeddedPostgres(join(folder, "postgres"));
  onStop(postgres.stop);
  return postgres.url;
}

/** For a `d1:` URL: makes its options absolute, and gives the flags that lead wrangler to the same database. */
export function sharedWithWrangler(url: string, wranglerConfig: string, cwd: string): { url: string; flags: string[] } {
  if (!/^d1:/i.test(url)) return { url, flags: [] };
  const [binding, query] = url.split("?");
  const options = new URLSearchParams(query);
  if (resolve(cwd, options.get("config") ?? wranglerConfig) !== wranglerConfig) {
    throw new CliError("The d1: URL names another wrangler config. Name that one with --wrangler too.", usageExitCode);
  }
  options.set("config", wranglerConfig);
  const state = options.get("persist-to");
  if (state) options.set("persist-to", resolve(cwd, state));
  const flags = ["env", "persist-to"].flatMap((name) => (options.get(name) ? `--${name}=${options.get(name)}` : []));
  return { url: `${binding}?${options}`, flags };
}

/** Whether a database is on this machine. Any other may be in use by someone else, and is not migrated unasked. */
export function isLocal(url: string): boolean {
  if (/^(file|d1):/i.test(url)) return true;
  const parsed = URL.parse(url.replace("@/", "@localhost/"));
  const host = parsed?.searchParams.get("host") ?? parsed?.hostname;
  return host !== undefined && /^(localhost|127(\.\d+){3}|\[::1\]|(\/|%2F).*|)$/i.test(host);
}

/** Starts the bridge that the database needs, if any, and gives the worker's variables. */
export async function bridge(url: string, connection: Connection, onStop: OnStop): Promise<Record<string, string>> {
  if (connection.d1) return {};
  if (connection.dialect === "postgres") {
    const neon = await startNeonBridge({ url });
    onStop(neon.close);
    return { DATABASE_URL: neon.url };
  }
  if (!/^file:/i.test(url)) return { DATABASE_URL: url, DATABASE_TOKEN: process.env.DATABASE_TOKEN ?? "" };

  const [main] = await connection.query<{ file: string }>("SELECT file FROM pragma_database_list WHERE name = 'main'");
  if (!main?.file) throw new CliError("An in-memory database cannot be shared with the worker. Name a file.");
  const authToken = randomBytes(16).toString("hex");
  const hrana = await startHranaBridge({ file: main.file, authToken });
  onStop(hrana.close);
  return { DATABASE_URL: hrana.url, DATABASE_TOKEN: authToken };
}
