import type { Request } from "../../schema/request.ts";
import { loadPolicy } from "../generate/outputs.ts";

/** A command to paste, which reads a few rows of a table that the policy exposes. */
export async function sampleRequest(policyFile: string | undefined, origin: string): Promise<string> {
  const policy = policyFile === undefined ? undefined : await loadPolicy(policyFile, undefined);
  const readable = Object.entries(policy?.exposed.tables ?? {}).filter(([, table]) => table.read);
  // The request is signed out, so a table without a row rule is the likeliest to show something.
  const open = readable.find(([name]) => !policy?.rules.tables.get(name)?.read?.where);
  const [name, table] = open ?? readable[0] ?? [];
  if (name === undefined || !table) {
    const reason = policy ? "The policy exposes no table yet. " : "";
    return `${reason}Try:\n  curl ${origin}/v1/openapi.json`;
  }
  const columns = Object.keys(table.columns).slice(0, 3);
  const request: Request = {
    version: 1,
    steps: [
      {
        op: "select",
        from: { op: "table", name },
        as: 0,
        select: { op: "tuple", items: columns.map((column) => ({ op: "column", source: 0, name: column })) },
        limit: { op: "value", index: 0 },
      },
    ],
    values: [3],
  };
  const body = JSON.stringify(request).replaceAll("'", "\\u0027");
  return `Try:\n  curl ${origin}/v1/query -H 'content-type: application/json' -d '${body}'`;
}
