/** A failure that the user can act on. It is printed without a stack, and ends the process with `exitCode`. */
export class CliError extends Error {
  override readonly name = "CliError";
  readonly exitCode: number;

  constructor(message: string, exitCode = 1) {
    super(message);
    this.exitCode = exitCode;
  }
}

/** The exit code for a mistake in flags or config, which a script can tell from drift or a failed run. */
export const usageExitCode = 2;

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
