import { CliError, usageExitCode } from "../cli-error.ts";

/** A mistake in the config that shows only once the database has been read. */
export function settingError(key: string, problem: string): CliError {
  return new CliError(`${key}: ${problem}`, usageExitCode);
}
