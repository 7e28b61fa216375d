import { existsSync, mkdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { CliError } from "../cli-error.ts";
import { type Connection, type D1Settings, DatabaseError } from "./connection.ts";

export { type Connection, DatabaseError, type Session, type SqlValue } from "./connection.ts";

export interface ConnectOptions {
  /** Make a missing SQLite file. Otherwise it is an error, since a mistyped path would look like an empty database. */
  readonly create?: boolean | undefined;
  /** Where relative paths and the search for wrangler's config start. */
  readonly cwd?: string | undefined;
}

const forms = "postgres://…, file:PATH, libsql://…, http(s)://… or d1:BINDING";

/** Opens `postgres://…`, `file:PATH`, `libsql://…`, `http(s)://…` or `d1:BINDING`. Only the driver in use is loaded. */
export async function connect(url: string, options: ConnectOptions = {}): Promise<Connection> {
  const { create = false, cwd = process.cwd() } = options;
  const scheme = /^([a-z][a-z\d+]*):/i.exec(url)?.[1]?.toLowerCase();
  switch (scheme) {
    case "postgres":
    case "postgresql": {
      const { openPostgres } = await import("./postgres.ts");
      return opening(serverLabel(url), (label) => openPostgres(url, label));
    }
    case "libsql":
    case "http":
    case "https": {
      // fetch refuses such a URL with a message that quotes it.
      if (/^[^/]*\/\/[^/?]*@/.test(url)) {
        throw new CliError(
          "A libSQL URL takes no user or password. Set authToken in the config, or add ?authToken=… to the URL.",
        );
      }
      const { openLibsqlServer } = await import("./libsql-server.ts");
      return opening(serverLabel(url), (label) => openLibsqlServer(url, label));
    }
    case "file": {
      const path = filePath(url, cwd);
      return openFile(path, path, create);
    }
    case "d1": {
      const { locateD1 } = await import("./local-d1.ts");
      const { path, ...d1 } = await locateD1(url, cwd);
      return openFile(path, `local D1 database ${d1.binding}`, create, d1);
    }
    default:
      // The text is not quoted: whatever it is, it may hold a password.
      throw new CliError(`The database URL must be ${forms}.`);
  }
}

/** Opens a connection for the length of `work`. */
export async function withConnection<T>(
  url: string,
  options: ConnectOptions,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  const connection = await connect(url, options);
  try {
    return await work(connection);
  } finally {
    await connection.close();
  }
}

async function openFile(path: string, label: string, create: boolean, d1?: D1Settings): Promise<Connection> {
  if (path !== ":memory:" && !create && !existsSync(path)) {
    throw new CliError(`Cannot open ${label}: it does not exist. "querygate migrate up" creates a new database.`);
  }
  const { openSqliteFile } = await import("./sqlite-file.ts");
  return opening(label, () => {
    mkdirSync(dirname(path), { recursive: true });
    return openSqliteFile(path, label, d1);
  });
}

async function opening(label: string, open: (label: string) => Promise<Connection>): Promise<Connection> {
  try {
    return await open(label);
  } catch (error) {
    throw new CliError(`Cannot open ${label}: ${new DatabaseError(error).message}`);
  }
}

function filePath(url: string, cwd: string): string {
  const [path = ""] = url.slice("file:".length).split("?");
  if (path === ":memory:") return path;
  try {
    if (path.startsWith("//")) return fileURLToPath(`file:${path}`);
    if (path !== "") return resolve(cwd, path.replace(/(%[\da-f]{2})+/gi, decodeURIComponent));
  } catch {
    // Reported below, with the forms that work.
  }
  throw new CliError(`"file:${path}" names no file. Write file:app.db or file:/absolute/app.db.`);
}

/** Leaves out the user, the password and the query, where tokens go. */
function serverLabel(url: string): string {
  // Postgres allows a user with no host, for a socket, and URL does not.
  const parsed = URL.parse(url.replace("@/", "@localhost/"));
  // An unescaped / ? or # in a password ends the authority early, and the rest would pass for a host or a path.
  if (
    !parsed ||
    (parsed.username === "" && /^[^/]*\/\/[^/?#]*:[^=]*@/.test(url)) ||
    `${parsed.pathname}${parsed.hash}`.includes("@")
  ) {
    throw new CliError("The database URL is not valid. In a password, write @ / ? # as %40 %2F %3F %23.");
  }
  return `${parsed.protocol}//${parsed.host}${parsed.pathname.replace(/^\/$/, "")}`;
}
