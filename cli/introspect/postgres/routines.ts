import type { Session } from "../../database/connection.ts";
import { type Context, type FoundColumn, type FoundRoutine, labelOf } from "../found.ts";
import { overrideColumns } from "../overrides.ts";
import { selector, settingsFor } from "../selection.ts";
import { extensionOf, inSchemas } from "./scope.ts";
import type { PostgresTypes } from "./types.ts";

interface RoutineRow {
  readonly schema: string;
  readonly name: string;
  readonly signature: string;
  readonly procedure: boolean;
  readonly volatile: boolean;
  readonly overloaded: boolean;
  readonly returns: number;
  readonly set: boolean;
  /** How many of the last inputs have a default. */
  readonly defaults: number;
  readonly arguments: Argument[] | null;
  readonly extension: string | null;
  readonly comment: string | null;
}

interface Argument {
  readonly name: string | null;
  readonly type: number;
  /** In, out, both, variadic, or a column of RETURNS TABLE. */
  readonly mode: "i" | "o" | "b" | "v" | "t";
}

// Postgres lets nobody call a trigger function, and makes a range type's constructors by itself.
const routinesSql = `
SELECT n.nspname AS schema, p.proname AS name, oidvectortypes(p.proargtypes) AS signature,
  p.prokind = 'p' AS procedure, p.provolatile = 'v' AS volatile, p.prorettype AS returns, p.proretset AS set,
  p.pronargdefaults AS defaults, count(*) OVER (PARTITION BY n.oid, p.proname) > 1 AS overloaded,
  (SELECT json_agg(json_build_object('name', nullif(name, ''), 'type', type::int8, 'mode', coalesce(mode, 'i')) ORDER BY place)
    FROM unnest(coalesce(p.proallargtypes, p.proargtypes::oid[]), p.proargnames, p.proargmodes)
      WITH ORDINALITY a (type, name, mode, place)) AS arguments,
  ${extensionOf("pg_proc", "p.oid")} AS extension, obj_description(p.oid, 'pg_proc') AS comment
FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
WHERE p.prokind IN ('f', 'p') AND ${inSchemas}
  AND p.prorettype NOT IN ('trigger'::regtype, 'event_trigger'::regtype)
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'i')
ORDER BY n.nspname, p.proname, p.pronargs, oidvectortypes(p.proargtypes) COLLATE "C"`;

export async function readRoutines(session: Session, types: PostgresTypes, context: Context): Promise<FoundRoutine[]> {
  const { schemas, includeFunctions, excludeFunctions, extensions, functions } = context.settings;
  const selected = selector(includeFunctions, excludeFunctions);
  return (await session.query<RoutineRow>(routinesSql, [schemas ?? null])).flatMap((row) => {
    const entry = settingsFor(functions, row, context);
    if (!selected(row) || (row.extension !== null && !entry && !extensions.includes(row.extension))) return [];
    const obstacle = obstacleTo(row, types);
    if (obstacle === undefined) return routineOf(row, entry?.writes, types, context);
    // An extension is full of support functions, and a warning for each would bury the ones that matter.
    if (row.extension === null) context.warn(`${labelOf(row, context)}(${row.signature}) is left out: ${obstacle}.`);
    return [];
  });
}

function outputsOf(row: RoutineRow): Argument[] {
  return (row.arguments ?? []).filter(({ mode }) => mode === "o" || mode === "b" || mode === "t");
}

function obstacleTo(row: RoutineRow, types: PostgresTypes): string | undefined {
  const argument = (row.arguments ?? []).map(({ type }) => types.pseudo(type)).find(Boolean);
  if (argument) return `an argument is of type ${argument}. Call it from a .sql file`;
  const result = types.pseudo(row.returns);
  if (!result || result === "void" || (result === "record" && outputsOf(row).length > 0)) return undefined;
  return `it returns ${result}. Call it from a .sql file`;
}

function routineOf(row: RoutineRow, writes: boolean | undefined, types: PostgresTypes, context: Context): FoundRoutine {
  const passed = (row.arguments ?? []).filter(({ mode }) => mode !== "t" && (mode !== "o" || row.procedure));
  const inputs = passed.filter(({ mode }) => mode !== "o");
  const optional = inputs.slice(inputs.length - row.defaults);
  const { kind, single, returns, columns } = resultOf(row, types);
  return {
    name: row.name,
    schema: row.schema,
    kind,
    writes: row.procedure || (writes ?? row.volatile),
    single,
    parameters: passed.map((argument) => ({
      name: argument.name ?? undefined,
      type: types.argument(argument.type, row.overloaded),
      optional: optional.includes(argument),
      variadic: argument.mode === "v",
      out: argument.mode === "o",
    })),
    returns,
    columns: columns && overrideColumns("functions", row, columns, context),
    comment: row.comment ?? undefined,
  };
}

function resultOf(
  row: RoutineRow,
  types: PostgresTypes,
): Pick<FoundRoutine, "kind" | "single" | "returns" | "columns"> {
  const outputs = outputsOf(row).map(
    ({ name, type }, i): FoundColumn => ({ name: name ?? `column${i + 1}`, type: types.value(type), nullable: true }),
  );
  if (row.procedure) return { kind: "procedure", columns: outputs };
  // With one OUT parameter, a function returns that parameter's own type rather than a record.
  const columns = outputs.length > 1 ? outputs : types.columns(row.returns);
  if (columns) return { kind: "table", single: !row.set, columns };
  const returns = types.value(row.returns);
  if (!row.set) return { kind: "scalar", returns };
  const name = outputsOf(row)[0]?.name ?? "value";
  return { kind: "table", returns, columns: [{ name, type: returns, nullable: true }] };
}
