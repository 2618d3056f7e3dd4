import { basename } from 'node:path';
import { type Engine, WRITE_MODES, type WriteMode } from '../engines/engine.js';
import { identityOf, isDatabase, withSidecars } from '../files/identity.js';
import { checkChoice, checkName, checkOptions, invalid } from '../plan/arguments.js';
import { foldName } from '../plan/columns.js';
import type { ScalarType } from '../plan/types.js';
import { quote } from '../plan/wording.js';
import { badInput } from '../read/format.js';
import type { Note } from '../read/notes.js';
import { checkReadOptions, READ_OPTION_NAMES, type ReadOptions } from '../read/options.js';
import type { Progress, Source } from '../read/public-types.js';
import { readTable } from '../read/read-table.js';
import { descriptorOf, partsOf, pathOf } from '../read/sources.js';
import type { ReadColumn } from '../read/table-pass.js';
import { rollupRequest } from './rollups.js';

export interface IngestOptions extends ReadOptions {
  /** The default is the first file's name, without its extension. */
  readonly table?: string | undefined;
  /** `create`, the default, refuses a table that exists. */
  readonly mode?: WriteMode | undefined;
  /** Keys to add a rollup by, of every numeric column. */
  readonly rollup?: string | readonly string[] | undefined;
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
  readonly columns: readonly { readonly name: string; readonly type: ScalarType; readonly missing: number }[];
  /** Every guess that was made, and all that was set aside. */
  readonly notes: readonly Note[];
}

export function checkMode(mode: unknown): WriteMode {
  return checkChoice(mode ?? 'create', WRITE_MODES, 'The option mode');
}

export async function ingest(engine: Engine, source: Source, options: IngestOptions): Promise<IngestSummary> {
  checkOptions(options, [...READ_OPTION_NAMES, 'table', 'mode', 'rollup', 'onProgress']);
  checkReadOptions(options);
  const paths = partsOf(source).flatMap((part) => pathOf(part) ?? []);
  checkRejectsPath(options.rejects, source, engine.files);
  const table = checkName(options.table ?? tableNameOf(paths[0]), 'table');

  const rollup = options.rollup === undefined ? undefined : rollupRequest({ by: options.rollup });

  const load = await engine.startLoad(table, checkMode(options.mode));
  try {
    const stored = load.stored.map(({ name, type, untyped, inexact, conventions }) => ({
      name,
      type: untyped ? undefined : type,
      inexact,
      conventions,
    }));
    const { rows, rejected, skipped, sources, columns, notes } = await readTable(
      source,
      { options, stored, onProgress: options.onProgress },
      load,
    );
    if (columns.length > 0)
      await load.commit({
        rows,
        sources,
        rollup,
        columns: columns.map((column) => ({ ...column, nullable: column.missing > 0 })),
      });
    else if (stored.length === 0)
      throw badInput(
        sources.join(', '),
        'there are no records with fields, so there are no columns to make a table of.',
      );
    return {
      table,
      rows,
      rejected,
      skipped,
      columns: columns.map(({ name, type, missing }) => ({ name, type, missing })),
      notes: [...notes, ...appendNotes(stored, columns)],
    };
  } finally {
    await load.close();
  }
}

export function tableNameOf(path: string | undefined): string {
  if (path === undefined) throw invalid('Name the table with --table (in code, the option table).');
  return basename(path.replace(/^\w\w+:\/\/.*/, 'input')).replace(/(?<=.)(?:\.\w+)?(?:\.gz)?$/i, '');
}

function checkRejectsPath(rejects: string | undefined, source: Source, databases: readonly string[]): void {
  const own = rejects === undefined ? undefined : identityOf(rejects);
  if (own === undefined) return;
  const inputs = partsOf(source).flatMap((part) => pathOf(part) ?? descriptorOf(part) ?? []);
  if ([...inputs, ...databases.flatMap(withSidecars)].some((file) => identityOf(file) === own))
    throw invalid(`The rejects file would overwrite ${quote(rejects)}, which this load needs.`);
  if (isDatabase(String(rejects))) throw invalid(`The rejects file would overwrite the database ${quote(rejects)}.`);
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
