import { checkOptions, invalid } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { Collection } from '../dsl/collection.js';
import { tablePlan } from '../dsl/table.js';
import { isReserved } from '../engines/sqlite/catalog/tables.js';
import { declareColumns, nameClaimer, namesOf } from '../plan/columns.js';
import { freeze, type Plan } from '../plan/nodes.js';
import type { Declared } from '../plan/schema.js';
import { type DeclaredType, formatDeclaredType, type ScalarType } from '../plan/types.js';
import { nodesOf, rewrite } from '../plan/walk.js';
import { partsOf, pathOf } from '../read/formats/sources.js';
import type { Note } from '../read/notes.js';
import { checkReadOptions, READ_OPTION_NAMES, type ReadOptions } from '../read/options.js';
import type { Source } from '../read/public-types.js';
import { type IngestOptions, tableNameOf } from './ingest.js';

export interface FileOptions extends Omit<ReadOptions, 'columns' | 'types' | 'allText'> {
  /** The table's name in SQL and saved queries. The default is the first file's name, without its extension. */
  readonly table?: string | undefined;
  /** Receives a note for each inference and for anything skipped. The default is the database's `onWarning`. */
  readonly onNote?: ((note: Note) => void) | undefined;
}

/** The file behind a table node, and how to read it. */
export interface FileSource {
  readonly source: Source;
  readonly options: IngestOptions;
  readonly onNote: FileOptions['onNote'];
}

const OWN_OPTIONS = ['columns', 'types', 'allText'];

/**
 * Declares a file, or the columns of it that you need. Each run reads it again, and aggregates while it reads if the
 * pipeline allows that. A cell that does not fit its declared type is an error that names its line.
 *
 * @example
 * const sales = fromFile('sales.csv', { region: 'text', units: 'integer' });
 * await db.run(sales.apply(Sum.perKey('region', 'units')));
 */
export function fromFile<const S extends Record<string, DeclaredType>>(
  source: string | URL | Uint8Array | readonly (string | URL)[],
  schema: S,
  options: FileOptions = {},
): Collection<Declared<S>> {
  checkOptions(options, [...READ_OPTION_NAMES.filter((name) => !OWN_OPTIONS.includes(name)), 'table', 'onNote']);
  const isFile = (part: Source): boolean =>
    typeof part === 'string' || part instanceof URL || part instanceof Uint8Array;
  if (!partsOf(source).every(isFile))
    throw invalid(
      'fromFile takes paths or a buffer, which it can read again for each run. For a stream, use db.ingest.',
    );
  const { table, onNote, ...reading } = options;
  checkReadOptions(reading);
  const declared = declareColumns(schema);
  const types = Object.fromEntries(
    declared.map((column) => [column.name, formatDeclaredType({ ...column, nullable: false }) as ScalarType]),
  );
  const file: FileSource = { source, options: { ...reading, types, columns: namesOf(declared) }, onNote };
  // The reader has already converted the times to timestamps with a zone.
  const columns = declared.map(({ epoch: _, isUtc: __, ...column }) => column);
  const name = table ?? (partsOf(source).some(pathOf) ? tableNameOf(source) : 'input');
  return new Collection(freeze({ ...tablePlan(name, columns), file }));
}

/** Gives each of the plan's files a unique table name. Returns the files by that name, and the renamed plan. */
export function filesOf(plan: Plan): { files: Map<string, FileSource>; plan: Plan } | undefined {
  const nodes = nodesOf(plan);
  if (!nodes.some((node) => 'file' in node)) return undefined;
  if (nodes.some((node) => node.kind === 'subquery' || (node.kind === 'table' && !node.file)))
    throw onlyFiles('read both a file and a table');
  const [names, claim] = [new Map<FileSource, string>(), nameClaimer([])];
  const renamed = rewrite(plan, (node) => {
    if (node.kind !== 'table') return node;
    const file = node.file as FileSource;
    names.set(file, names.get(file) ?? claim(isReserved(node.name) ? 'input' : node.name));
    return tablePlan(names.get(file), node.columns);
  });
  return { files: new Map([...names].map(([file, name]) => [name, file])), plan: renamed };
}

export function onlyFiles(what: string): KeyfoldError {
  return new KeyfoldError(
    'UNSUPPORTED',
    `A pipeline on a file runs apart from the database, so it cannot ${what}. Load the file with db.ingest first.`,
  );
}
