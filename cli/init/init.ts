/** Sets up the working directory. A file that exists is never changed, except that lines are added to two lists. */
import { existsSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { CliError, messageOf, usageExitCode } from "../cli-error.ts";
import { databaseUrl, defaultConfigFile, loadConfig } from "../config/load.ts";
import { withConnection } from "../database/connect.ts";
import { generate } from "../generate/generate.ts";
import { shown } from "../generate/output-file.ts";
import { readCatalog } from "../generate/read-catalog.ts";
import { type Answers, gatherAnswers, type InitFlags, newDatabaseUrl } from "./answers.ts";
import { ignoreLocalFiles, keepUrl } from "./secrets.ts";
import { configText, policyText, workerText, wranglerText } from "./templates.ts";

const wranglerFiles = ["wrangler.json", "wrangler.jsonc", "wrangler.toml"];
const generatedFiles = ["schema.ts", "client.ts", "openapi.json"];

export async function init(flags: InitFlags): Promise<void> {
  const found = await loadConfig();
  // A config whose variable is unset must not be taken for a project with no database.
  if (flags.url === undefined && found.unsetVariables.length > 0) databaseUrl(found);
  const answers = await gatherAnswers(flags, found, shown(found.out) || ".");
  const { url, driver, out } = answers;
  const config = await loadConfig({ url, out, policy: found.policy ?? "policy.ts" });
  const policy = shown(config.policy as string);
  const wrangler = wranglerFiles.find(existsSync) ?? "wrangler.toml";

  // Local D1 is found through wrangler's config. Any other database must answer before anything is written.
  if (driver === "d1") {
    if (!/^d1:[a-z_]\w*(\?|$)/i.test(url)) throw new CliError("Name D1 by its binding, as in d1:DB.", usageExitCode);
    await create(wrangler, wranglerText(answers));
  }
  const mayBeNew = driver === "d1" || url === newDatabaseUrl;
  const { catalog } = await withConnection(config.url as string, { create: mayBeNew }, (connection) =>
    readCatalog(connection, config),
  );

  await ignoreLocalFiles();
  const isNew = url !== found.url;
  const mayHoldSecret = !/^(file:[^?]*$|d1:)/i.test(url);
  if (isNew && mayHoldSecret) await keepUrl(url);
  await create(defaultConfigFile, configText(answers, isNew && !mayHoldSecret));
  await create(policy, policyText(catalog, dirname(policy), out));
  await create("worker.ts", workerText(answers, policy));
  if (driver !== "d1") await create(wrangler, wranglerText(answers));

  const taken = generatedFiles.map((name) => join(out, name)).find(existsSync);
  if (taken) console.log(`Kept ${taken}, so nothing was generated.`);
  else await generate(config);
  console.log(nextSteps(answers, policy));
}

async function create(path: string, text: string): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text, { flag: "wx" });
    console.log(`Wrote ${path}`);
  } catch (error) {
    if (!existsSync(path)) throw new CliError(`Cannot write ${path}: ${messageOf(error)}`);
    console.log(`Kept ${path}, which exists`);
  }
}

function nextSteps({ auth }: Answers, policy: string): string {
  const steps = [
    `Name the tables that clients may use in ${policy}.`,
    ...(auth === "jwks" ? ["Set JWKS_URL, JWT_ISSUER and JWT_AUDIENCE in .dev.vars."] : []),
    "npx querygate generate",
    "npx querygate dev",
  ];
  return `\nNext:\n${steps.map((step, i) => `  ${i + 1}. ${step}`).join("\n")}`;
}
