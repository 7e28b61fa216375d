/** A user's project in a scratch folder, and the command line run inside it. */
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { inject, vi } from "vitest";
import { loadModule } from "../../cli/config/load-module.ts";
import { withConnection } from "../../cli/database/connect.ts";
import { type IntrospectOptions, introspect } from "../../cli/introspect/introspect.ts";
import { run } from "../../cli/program.ts";
import { createGateway, type Policy } from "../../worker/index.ts";
import type { TestDatabase } from "../support/databases.ts";

export const repository = join(import.meta.dirname, "../..");

/** One engine of each dialect. The generator talks to the database directly, so drivers make no difference to it. */
export const dialects = [
  { name: "libsql", dialect: "sqlite" },
  { name: "postgres", dialect: "postgres" },
] as const;

export function read(database: Pick<TestDatabase, "url">, options?: IntrospectOptions) {
  return withConnection(database.url, {}, (connection) => introspect(connection, options));
}

export function awkwardSchema(dialect: string) {
  return [dialect, "names"]
    .map((name) => readFileSync(join(import.meta.dirname, `schemas/${name}.sql`), "utf8"))
    .join("");
}

export function createProject(files: Record<string, string> = {}) {
  const root = mkdtempSync(join(inject("scratch"), "project-"));
  const path = (name: string) => join(root, name);
  const write = (more: Record<string, string>) => {
    for (const [name, text] of Object.entries(more)) {
      mkdirSync(dirname(path(name)), { recursive: true });
      writeFileSync(path(name), text);
    }
  };
  write({ "package.json": '{ "type": "module" }', ...files });
  symlinkSync(join(repository, "node_modules"), path("node_modules"));
  return {
    root,
    path,
    write,
    has: (name: string) => existsSync(path(name)),
    text: (name: string) => readFileSync(path(name), "utf8"),
    // biome-ignore lint/suspicious/noExplicitAny: generated while the test runs, and type-checked by typeErrors
    load: (name: string): Promise<any> => loadModule(path(name)),
    cli: (...args: string[]) => runIn(root, args),

    /** Serves a policy module, and gives the options with which a generated client reaches it. */
    async gateway(policyFile: string, database: TestDatabase) {
      const policy = (await loadModule(path(policyFile))).default as Policy;
      const auth = (request: Request) => JSON.parse(request.headers.get("x-claims") ?? "null");
      const gateway = createGateway({ policy, database: database.driver, auth: () => auth });
      return {
        url: "http://127.0.0.1",
        fetch: async (url: string | Request, init?: RequestInit) => gateway.request(url, init),
      };
    },

    /** What the compiler says about these files under strict settings, one error a line. */
    typeErrors(compiler: "typescript" | "typescript7", include: string[]) {
      const { compilerOptions } = JSON.parse(readFileSync(join(repository, "tsconfig.json"), "utf8"));
      const sources = Object.entries<string[]>(compilerOptions.paths);
      const paths = Object.fromEntries(sources.map(([name, [file]]) => [name, [join(repository, file ?? "")]]));
      write({
        "tsconfig.check.json": JSON.stringify({ compilerOptions: { ...compilerOptions, paths, types: [] }, include }),
      });
      const args = [join(repository, "node_modules", compiler, "bin/tsc"), "-p", "tsconfig.check.json"];
      return new Promise<string>((resolve) => {
        execFile(process.execPath, args, { cwd: root }, (error, stdout) => resolve(stdout || error?.message || ""));
      });
    },
  };
}

export type Project = ReturnType<typeof createProject>;

async function runIn(folder: string, args: string[]) {
  const lines: string[] = [];
  const record = (text: unknown) => lines.push(`${text}`) > 0;
  for (const method of ["log", "warn", "error"] as const) vi.spyOn(console, method).mockImplementation(record);
  for (const stream of [process.stdout, process.stderr]) vi.spyOn(stream, "write").mockImplementation(record);
  process.chdir(folder);
  try {
    const code = await run(args);
    return { code, output: lines.join("\n") };
  } finally {
    process.chdir(repository);
    vi.restoreAllMocks();
  }
}
