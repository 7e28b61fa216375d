import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { collectShapes } from "../allow-list/collector.ts";
import { CliError } from "../cli-error.ts";
import { type Config, databaseUrl, loadConfig } from "../config/load.ts";
import { withConnection } from "../database/connect.ts";
import { generate } from "../generate/generate.ts";
import {
  bridge,
  checkKind,
  type DatabaseKind,
  isLocal,
  type OnStop,
  sharedWithWrangler,
  startEmbedded,
} from "./local-database.ts";
import { freePort } from "./ports.ts";
import { migrateAndSeed, reportPending } from "./prepare.ts";
import { sampleRequest } from "./sample-request.ts";
import { createDataFolder, variableFiles } from "./variables.ts";
import { findWrangler, startWrangler } from "./wrangler.ts";

export interface DevFlags {
  readonly config?: string;
  readonly db?: DatabaseKind;
  readonly url?: string;
  readonly port?: number;
  readonly seed?: string;
  readonly data?: string;
  readonly wrangler?: string;
  readonly main?: string;
  readonly record?: string;
}

const stopSignals = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Runs until a signal comes or wrangler ends, then stops what it started, last first. */
export async function dev(flags: DevFlags): Promise<void> {
  const stops: (() => unknown)[] = [];
  const interrupt = new AbortController();
  // The handlers stay until the end: npm passes on the signal that the terminal has already sent us.
  const onSignal = (): void => interrupt.abort();
  for (const signal of stopSignals) process.on(signal, onSignal);
  try {
    await serve(flags, (stop) => stops.unshift(stop), interrupt.signal);
  } catch (error) {
    if (!interrupt.signal.aborted) throw error;
  } finally {
    // One failure must not leave the other processes running.
    for (const stop of stops) await Promise.resolve().then(stop).catch(console.error);
    for (const signal of stopSignals) process.off(signal, onSignal);
  }
  // A connection attempt or a migration that was interrupted may still be pending.
  if (interrupt.signal.aborted) process.exit();
}

async function serve(flags: DevFlags, onStop: OnStop, signal: AbortSignal): Promise<void> {
  const interrupted = new Promise<void>((settle) => signal.addEventListener("abort", () => settle()));
  checkKind(flags.db, flags.url);
  const config = await loadConfig(flags);
  const wrangler = findWrangler(flags.wrangler ? resolve(flags.wrangler) : config.dev.wrangler);
  const port = await freePort(flags.port ?? config.dev.port ?? 8787);
  const folder = resolve(flags.data ?? join(config.root, ".querygate"));
  createDataFolder(folder);

  const embedded = flags.url === undefined && (flags.db || (!config.url && config.unsetVariables.length === 0));
  const given = embedded ? await startEmbedded(flags.db ?? "libsql", folder, onStop) : databaseUrl(config);
  const { url, flags: d1Flags } = sharedWithWrangler(given, wrangler.config, flags.url ? process.cwd() : config.root);
  const seed = flags.seed ? resolve(flags.seed) : config.dev.seed;
  // A server that never answers would otherwise outlast Ctrl-C.
  const database = await Promise.race([open({ ...config, url }, seed, onStop), interrupted]);
  if (!database) return;
  const sample = await sampleRequest(config.policy, `http://127.0.0.1:${port}`);
  const recording = flags.record === undefined ? {} : await record(flags.record, onStop);
  signal.throwIfAborted();

  const running = startWrangler(wrangler, {
    port,
    d1Flags,
    main: flags.main && resolve(flags.main),
    variableFiles: variableFiles(folder, wrangler.config, database.variables, onStop),
    variables: { QUERYGATE_DEV: "1", ...recording },
    postgresUrl: /^postgres/i.test(url) ? url : undefined,
  });
  onStop(running.stop);
  void running.ready.then(() => {
    console.log(`\nQuerygate is ready at http://127.0.0.1:${port}\nDatabase: ${database.label}\n\n${sample}\n`);
  });
  await Promise.race([running.ended, interrupted]);
  if (!signal.aborted) throw new CliError("wrangler dev has stopped. Its own messages are above.");
}

/** Brings the database and the generated code up to date, and opens the worker's way in. */
async function open(
  config: Config & { readonly url: string },
  seed: string | undefined,
  onStop: OnStop,
): Promise<{ label: string; variables: Record<string, string> }> {
  const { url, migrations } = config;
  // With nothing to put in it, a missing file is more likely a mistyped path than a new database.
  const create = /^d1:/i.test(url) || seed !== undefined || existsSync(migrations);
  const { migrated, ...database } = await withConnection(url, { create }, async (connection) => {
    if (!isLocal(url)) await reportPending(connection, migrations);
    const migrated = isLocal(url) && (await migrateAndSeed(connection, migrations, seed));
    return { migrated, label: connection.label, variables: await bridge(url, connection, onStop) };
  });
  if (migrated || !existsSync(join(config.out, "schema.ts"))) await generate(config);
  return database;
}

async function record(file: string, onStop: OnStop): Promise<Record<string, string>> {
  const collector = await collectShapes(resolve(file));
  onStop(async () => console.log(`New or widened query shapes in ${file}: ${await collector.close()}`));
  return { QUERYGATE_RECORD_URL: collector.url };
}
