import { basename } from 'node:path';
import { checkChoice, checkName, checkOptions, invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import {
  type Engine,
  type LoadedFile,
  type Sharding,
  type ShardOptions,
  WRITE_MODES,
  type WriteMode,
} from '../engines/engine.js';
import { unsupported } from '../engines/errors.js';
import { commitRead } from '../exec/commit-read.js';
import type { Executor } from '../exec/executor.js';
import { databaseKind, withSidecars } from '../files/databases.js';
import { identityOf } from '../files/identity.js';
import { foldName } from '../plan/columns.js';
import type { ScalarType } from '../plan/types.js';
import { descriptorOf, partsOf, pathOf } from '../read/formats/sources.js';
import type { Note } from '../read/notes.js';
import { checkReadOptions, READ_OPTION_NAMES, type ReadOptions } from '../read/options.js';
import type { Progress, Source } from '../read/public-types.js';
import { TableReader } from '../read/read-table.js';
import type { ReadColumn, ReadResult } from '../read/table/pass.js';
import { rollupRequest } from './rollups.js';

export interface IngestOptions extends ReadOptions, ShardOptions {
  /** The table's name. The default is the first file's name, without its extension. */
  readonly table?: string | undefined;
  /** `create`, the default, refuses a table that exists. */
  readonly mode?: WriteMode | undefined;
  /** Adds a rollup of every numeric column by these keys. */
  readonly rollup?: string | readonly string[] | undefined;
  /** Is called from time to time while the source is read, with the number of rows so far. */
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

/** What a load did. */
export interface IngestSummary {
  readonly table: string;
  /** How many rows it added. */
  readonly rows: number;
  /** How many rows went to the rejects file. */
  readonly rejected: number;
  /** The columns that the option `columns` left out. */
  readonly skipped: readonly string[];
  readonly columns: readonly {
    readonly name: string;
    readonly type: ScalarType;
    /** The number of decimals of a real that is declared as `decimal(N)`. */
    readonly scale?: number;
    readonly missing: number;
  }[];
  /** A note for each inference that was made, and for anything that was skipped. */
  readonly notes: readonly Note[];
}

export function checkMode(mode: unknown): WriteMode {
  return checkChoice(mode ?? 'create', WRITE_MODES, 'The option mode');
}

export function shardingOf({ dialect }: Engine, { cluster, shardBy }: ShardOptions = {}): Sharding | undefined {
  if (cluster === undefined && shardBy === undefined) return undefined;
  if (dialect !== 'clickhouse') throw unsupported('Only ClickHouse has clusters. Leave out --cluster and --shard-by.');
  const keys = [shardBy ?? []].flat().map((key) => checkName(key, 'column'));
  if (cluster === undefined || keys.length === 0)
    throw invalid('A sharded table needs both --cluster and --shard-by (in code, cluster and shardBy).');
  return { cluster: checkName(cluster, 'cluster'), keys };
}

/** Validates the options and returns the table's name. */
export function checkIngest(engine: Engine, source: Source, options: IngestOptions): string {
  checkOptions(options, [...READ_OPTION_NAMES, 'table', 'mode', 'rollup', 'onProgress', 'cluster', 'shardBy']);
  checkReadOptions(options);
  checkRejectsPath(options.rejects, source, engine.files);
  return checkName(options.table ?? tableNameOf(source), 'table');
}

/** @internal */
export async function ingest(executor: Executor, source: Source, options: IngestOptions): Promise<IngestSummary> {
  const { engine, tuning } = executor;
  const table = checkIngest(engine, source, options);
  await executor.loadFiles(table);
  const rollup = options.rollup === undefined ? undefined : rollupRequest({ by: options.rollup });
  const load = await engine.startLoad(table, checkMode(options.mode), shardingOf(engine, options));
  let reader: TableReader | undefined;
  try {
    const stored = load.stored.map(({ name, type, scale, untyped, inexact, conventions }) => ({
      name,
      type: untyped ? undefined : type,
      scale,
      inexact,
      conventions,
    }));
    reader = await TableReader.open(source, options, tuning.thresholds);
    const read = await reader.read(load, { stored, onProgress: options.onProgress });
    const fingerprints = read.rows > 0 ? await reader.fingerprints() : [];
    await commitRead(load, read, { rollup, fingerprints });
    const repeats = repeatNotes(table, load.earlier, read.sources, fingerprints);
    return summaryOf(table, { ...read, notes: [...read.notes, ...appendNotes(stored, read.columns), ...repeats] });
  } finally {
    await reader?.close();
    await load.close();
  }
}

/** @internal */
export function summaryOf(table: string, { rows, rejected, skipped, columns, notes }: ReadResult): IngestSummary {
  const summaries = columns.map(({ name, type, scale, missing }) => ({
    name,
    type,
    ...(scale !== undefined && { scale }),
    missing,
  }));
  return { table, rows, rejected, skipped, columns: summaries, notes };
}

export function tableNameOf(source: Source): string {
  const [path] = partsOf(source).flatMap((part) => pathOf(part) ?? []);
  if (path === undefined) throw invalid('Name the table with --table (in code, the option table).');
  return basename(path.replace(/^\w\w+:\/\/.*/, 'input')).replace(/(?<=.)(?:\.\w+)?(?:\.gz)?$/i, '');
}

function checkRejectsPath(rejects: string | undefined, source: Source, databases: readonly string[]): void {
  const own = rejects === undefined ? undefined : identityOf(rejects);
  if (own === undefined) return;
  const inputs = partsOf(source).flatMap((part) => pathOf(part) ?? descriptorOf(part) ?? []);
  if ([...inputs, ...databases.flatMap(withSidecars)].some((file) => identityOf(file) === own))
    throw invalid(`The rejects file would overwrite ${quote(rejects)}, which this load needs.`);
  if (databaseKind(String(rejects))) throw invalid(`The rejects file would overwrite the database ${quote(rejects)}.`);
}

function repeatNotes(
  table: string,
  earlier: readonly LoadedFile[],
  sources: readonly string[],
  fingerprints: readonly (string | undefined)[],
): Note[] {
  const loaded = new Map(earlier.map(({ name, fingerprint }) => [fingerprint, name]));
  return sources.flatMap((source, index): Note[] => {
    const fingerprint = fingerprints[index];
    const twin = fingerprint && loaded.get(fingerprint);
    loaded.set(fingerprint, source);
    if (twin === undefined) return [];
    const message = `The same content was already loaded into table ${quote(table)}, from ${quote(twin)}, so these rows have been added twice.`;
    return [{ kind: 'rows', source, message }];
  });
}

function appendNotes(
  stored: readonly { name: string; type: ScalarType | undefined }[],
  loaded: readonly ReadColumn[],
): Note[] {
  if (stored.length === 0) return [];
  const note = (column: string, what: string): Note => ({
    kind: 'columns',
    column,
    message: `Column ${quote(column)} ${what}`,
  });
  const loadedByName = new Map(loaded.map((column) => [foldName(column.name), column]));
  const notes = stored.flatMap(({ name, type }) => {
    const now = loadedByName.get(foldName(name));
    loadedByName.delete(foldName(name));
    if (!now) return [note(name, 'is not in the new rows.')];
    return type && type !== now.type && now.type !== 'integer'
      ? [note(name, `widened from ${type} to ${now.type}.`)]
      : [];
  });
  return [
    ...notes,
    ...[...loadedByName.values()].map(({ name }) => note(name, 'is new, so the earlier rows have it missing.')),
  ];
}
