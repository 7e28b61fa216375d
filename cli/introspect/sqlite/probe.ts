import { messageOf } from "../../cli-error.ts";
import type { Session } from "../../database/connection.ts";

/** A question whose `sql` is an expression that gives JSON text. */
export interface Probe<Answer> {
  readonly sql: string;
  answered(answer: Answer): void;
  failed(reason: string): void;
}

const probesPerStatement = 100;

/** Asks many questions in few round trips. One that fails, as any about a broken view does, spoils no other. */
export async function runProbes<Answer>(session: Session, probes: readonly Probe<Answer>[]): Promise<void> {
  for (let start = 0; start < probes.length; start += probesPerStatement) {
    await ask(session, probes.slice(start, start + probesPerStatement));
  }
}

async function ask<Answer>(session: Session, probes: readonly Probe<Answer>[]): Promise<void> {
  let rows: Record<string, string>[];
  try {
    rows = await session.query(`SELECT ${probes.map(({ sql }, i) => `(${sql}) AS p${i}`).join(", ")}`);
  } catch (error) {
    if (probes.length > 1) {
      await ask(session, probes.slice(0, probes.length >> 1));
      return ask(session, probes.slice(probes.length >> 1));
    }
    // A lost connection must fail the run, and not pass for a database full of odd objects.
    await session.query("SELECT count(*) FROM sqlite_master");
    return probes[0]?.failed(messageOf(error));
  }
  for (const [i, probe] of probes.entries()) probe.answered(JSON.parse(rows[0]?.[`p${i}`] ?? "null"));
}

export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** SQLite ignores the case of ASCII letters in names, and of no others. */
export function sameName(a: string, b: string): boolean {
  const fold = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  return a.length === b.length && fold(a) === fold(b);
}
