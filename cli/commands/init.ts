import { type Command, Option } from "commander";
import { authKinds, drivers, type InitFlags } from "../init/answers.ts";

export function register(program: Command): void {
  program
    .command("init")
    .description("set up this folder: config, policy, worker and the first generated files")
    .option(
      "--url <url>",
      "postgres://…, file:PATH, libsql://… or d1:BINDING (default: DATABASE_URL, or a new file:app.db)",
    )
    .addOption(new Option("--driver <name>", "how the worker reaches it (default: by the URL)").choices(drivers))
    .addOption(new Option("--auth <kind>", "how callers sign in (default: secret)").choices(authKinds))
    .option("--name <name>", "the worker's name (default: the folder's)")
    .option("--out <folder>", "where generated files go (default: db)")
    .option("-y, --yes", "ask nothing, and take the default for each flag that is left out")
    .action(async (flags: InitFlags) => {
      const { init } = await import("../init/init.ts");
      await init(flags);
    });
}
