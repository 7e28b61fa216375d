import { foreignKeysOf } from "../../mock/fake/order.ts";
import type { Catalog, Table } from "../../schema/catalog.ts";
import { Misfit } from "../../worker/values/misfit.ts";
import { CliError, usageExitCode } from "../cli-error.ts";
import type { Connection } from "../database/connection.ts";
import { columnsToBlame, describeRefusal } from "./blame.ts";
import { type Evidence, NeedsEvidence, survey } from "./cells/conventions.ts";
import { zoneReader } from "./cells/dates.ts";
import { cellReader, type Parameter } from "./cells/parameters.ts";
import type { SpellingOptions } from "./cells/read.ts";
import { DeferredKeys, findOrphans, orphanId } from "./foreign-keys.ts";
import type { Format } from "./formats.ts";
import { type CsvOptions, openCsv } from "./input/csv.ts";
import { openJsonLines } from "./input/json-lines.ts";
import {
  type HeadingOptions,
  headingReader,
  type Place,
  RowError,
  type Source,
  type SourceRow,
  shown,
} from "./input/source.ts";
import { openText } from "./input/text.ts";
import { advanceSequences, attempt, batchesOf, insertBatch, type LoadRow, type Target } from "./load.ts";
import type { Progress } from "./progress.ts";
import { columnNames, type Keyed, requireColumn } from "./tables.ts";

export interface ImportOptions extends CsvOptions, HeadingOptions, SpellingOptions {
  readonly format: Format;
  readonly encoding?: string | undefined;
  readonly timeZone?: string | undefined;
  readonly null?: readonly string[] | undefined;
  readonly emptyText?: boolean | undefined;
  readonly asIs?: readonly string[] | undefined;
  readonly progress?: Progress | undefined;
}

type Row = LoadRow & Place;
/** Reads from the start of the file each time. */
type Rows = (onProgress?: (share: number) => void) => AsyncIterable<Row>;

const nullWords = /^(null|n\/?a|#n\/a|none|nil|nan|[-–—?])$/i;

/** Adds every row of a file to a table, or none. `path` must be a file that can be read more than once. */
export async function importFile(
  connection: Connection,
  catalog: Catalog,
  table: Keyed<Table>,
  path: string,
  options: ImportOptions,
): Promise<{ rows: number; notes: readonly string[] }> {
  if (table.kind === "view") throw new CliError(`${table.name} is a view, and cannot take rows`, usageExitCode);
  const text = await openText(path, options.encoding);
  const columnFor = headingReader(table, options);
  const source =
    options.format === "csv" ? await openCsv(text, table, columnFor, options) : openJsonLines(text, table, columnFor);
  const rows = rowReader(source, catalog, table, options);

  return connection.transaction(async (session) => {
    const target = { session, table, columns: source.columns };
    const keys = new DeferredKeys(session);
    // SQLite would not say which key failed, so there all are checked at the end.
    const [anyKey] = foreignKeysOf(table);
    if (session.dialect === "sqlite" && anyKey) await keys.defer(table, anyKey);

    let count = 0;
    let share = 0;
    for await (const batch of batchesOf(rows((read) => (share = read)))) {
      await insertOrExplain(target, batch, keys, table.key);
      count += batch.length;
      options.progress?.update(share, count);
    }

    const failure = await attempt(session, () => keys.check());
    if (failure?.recovered || session.dialect === "sqlite") await refuseOrphans(target, catalog, rows);
    if (failure) throw new CliError(describeRefusal(failure.error));
    await advanceSequences(target);
    return { rows: count, notes: source.notes };
  });
}

function rowReader(source: Source, { dialect }: Catalog, table: Table, options: ImportOptions): Rows {
  const asIs = (options.asIs ?? []).map((name) => requireColumn(table, name).name);
  const context = { ...options, dialect, usesPoint: source.usesPoint, inZone: zoneOf(options.timeZone) };
  const readersFor = (evidence?: readonly Evidence[]): ReturnType<typeof cellReader>[] =>
    source.columns.map((column, i) =>
      cellReader(
        column,
        { ...context, evidence: evidence?.[i] },
        { nulls: options.null ?? [], emptyText: options.emptyText ?? false, asIs: asIs.includes(column.name) },
      ),
    );
  let readers = readersFor();

  const valuesOf = (row: SourceRow): Parameter[] =>
    readers.map((read, i) => {
      try {
        return read(row.cells[i]);
      } catch (error) {
        if (!(error instanceof Misfit)) throw error;
        const text = row.cells[i]?.text ?? "";
        const advice = nullWords.test(text.trim()) ? `. If it means no value, pass --null ${shown(text.trim())}` : "";
        throw new RowError(row, [source.columns[i]?.name ?? ""], `${shown(text)}: ${error.message}${advice}`);
      }
    });

  return async function* (onProgress) {
    for await (const row of source.rows(onProgress)) {
      let values: Parameter[];
      try {
        values = valuesOf(row);
      } catch (error) {
        if (!(error instanceof NeedsEvidence)) throw error;
        readers = readersFor(await survey(source));
        values = valuesOf(row);
      }
      yield { row: row.row, line: row.line, values };
    }
  };
}

function zoneOf(name: string | undefined): ReturnType<typeof zoneReader> | undefined {
  try {
    return name === undefined ? undefined : zoneReader(name);
  } catch {
    throw new CliError(
      `--time-zone ${name} is not known. Write one such as UTC, +02:00 or Europe/Berlin`,
      usageExitCode,
    );
  }
}

async function insertOrExplain(
  target: Target,
  batch: readonly Row[],
  keys: DeferredKeys,
  tableKey: string,
): Promise<void> {
  const refusal = await insertBatch(target, batch);
  if (!refusal) return;
  const { error, exact, row } = refusal;
  // The parent may be further down the file. Once deferred, this key cannot fail here again.
  const toItself = foreignKeysOf(target.table).find(
    ({ table, foreignKey }) =>
      table === tableKey && error.constraint !== undefined && foreignKey?.constraint === error.constraint,
  );
  if (toItself && exact && !(await attempt(target.session, () => keys.defer(target.table, toItself)))) {
    return insertOrExplain(target, batch, keys, tableKey);
  }
  const problem = describeRefusal(error);
  if (!exact) throw new CliError(`rows ${row.row} to ${batch.at(-1)?.row}: ${problem}`);
  throw new RowError(row, await columnsToBlame(target, refusal), problem);
}

/** Orphans that are not in the file were there before, and are no reason to refuse it. */
async function refuseOrphans({ session, table, columns }: Target, catalog: Catalog, rows: Rows): Promise<void> {
  const orphans = (await findOrphans(session, catalog, table)).map(({ relation, ids }) => {
    const names = columnNames(table, relation.columns);
    return {
      relation,
      ids,
      names,
      positions: names.map((name) => columns.findIndex((column) => column.name === name)),
    };
  });
  if (orphans.length === 0) return;
  for await (const row of rows()) {
    for (const { relation, ids, names, positions } of orphans) {
      const values = positions.map((position) => row.values[position]);
      if (!ids.has(orphanId(values))) continue;
      throw new RowError(
        row,
        names,
        `foreign key: ${catalog.tables[relation.table]?.name} has no row for ${shown(values.join(", "))}`,
      );
    }
  }
}
