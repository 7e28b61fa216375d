import { lookup } from "../../schema/catalog.ts";
import type { GatewayError } from "../../schema/errors.ts";
import { refusal } from "./binder.ts";

/**
 * Looks a name up, or fails with `missing` and the nearest name. A client's request is bound against what the policy
 * exposes, so a hidden name is answered, and suggested, no differently from one that does not exist.
 */
export function resolve<T>(known: Readonly<Record<string, T>>, name: string, missing: string, path: string): T {
  const found = lookup(known, name);
  if (found === undefined) throw unknownName(Object.keys(known), name, missing, path);
  return found;
}

export function unknownName(known: readonly string[], name: string, missing: string, path: string): GatewayError {
  const nearest = nearestName(known, name);
  const hint = nearest === undefined ? "" : ` Did you mean ${JSON.stringify(nearest)}?`;
  return refusal("unknown_name", path, `${missing} ${JSON.stringify(name)}.${hint}`);
}

function nearestName(known: readonly string[], name: string): string | undefined {
  let nearest: string | undefined;
  let least = Math.min(3, Math.ceil(name.length / 2)) + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - name.length) >= least) continue;
    const distance = editDistance(candidate.toLowerCase(), name.toLowerCase());
    if (distance < least) [nearest, least] = [candidate, distance];
  }
  return nearest;
}

function editDistance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, j) => j);
  for (let i = 0; i < from.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < to.length; j++) {
      row.push(Math.min((row[j] ?? 0) + 1, (above[j + 1] ?? 0) + 1, (above[j] ?? 0) + (from[i] === to[j] ? 0 : 1)));
    }
    above = row;
  }
  return above[to.length] ?? 0;
}
