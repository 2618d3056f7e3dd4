import { existsSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { at } from '../../common/errors.js';
import { quote } from '../../common/wording.js';
import { type Collection, type Database, KeyfoldError } from '../../index.js';
import { findColumn, namesOf } from '../../plan/columns.js';
import type { ReadOptions } from '../../read/options.js';
import { nameReader } from '../../syntax/name-lists.js';
import { type Io, UsageError } from '../io.js';
import type { JoinFlags, ResultFlags, SourceFlags } from '../options/flags.js';
import { type Delivery, deliver, withSettings } from '../output/deliver.js';
import { load, printNotes, type Read, readOptionsOf, typesOf } from './loading.js';
import { mentionedIn } from './names.js';

export function refuseReadFlags(flags: SourceFlags): void {
  if (Object.keys(readOptionsOf(flags)).length === 0) return;
  throw new UsageError('The flags for reading files do not apply to a table of --db. Pass them to keyfold ingest.');
}

/** With `--db`, a source is a table. */
export function filesAmong(sources: readonly string[], flags: SourceFlags): readonly string[] {
  return flags.db === undefined ? sources : [];
}

export interface SourceTable {
  readonly table: string;
  /** The files' columns that were not loaded. */
  readonly skipped: readonly string[];
  /** The types that `--type` declares for a table of `--db`. */
  readonly types?: ReadOptions['types'];
}

/** Builds a command's pipeline on its source. A dry run may call it too, with an `io` that prints nothing. */
export type Build = (db: Database, source: SourceTable, io: Io) => Promise<Delivery>;

/** Builds the pipeline on `<source>` and delivers its result. Only a file's columns that pass `isUsed` are read. */
export async function runPipeline(
  db: Database,
  sources: readonly string[],
  flags: SourceFlags & ResultFlags & JoinFlags,
  io: Io,
  build: Build,
  isUsed?: (column: string) => boolean,
): Promise<void> {
  const source = await sourceTable(db, sources, flags, io, isUsed, attachingReader(db, flags, io, build));
  await deliver(db, await build(db, source, io), flags, io);
}

/** Returns a reader that attaches files, so that they are aggregated for `build`'s pipeline while they are read. */
export function attachingReader(db: Database, flags: ResultFlags & JoinFlags, io: Io, build: Build): Read | undefined {
  const silent = { ...io, stderr: Object.assign(new PassThrough().resume(), { isTTY: false }) };
  const query = async (trial: Database, table: string): Promise<Collection | undefined> => {
    try {
      return withSettings((await build(trial, { table, skipped: [] }, silent)).result, flags);
    } catch (error) {
      // If the flags are wrong under the final types too, the real run says so.
      if (error instanceof UsageError) return undefined;
      throw error;
    }
  };
  return (source, options) => db.attach(source, { ...options, query: flags.combine === false ? undefined : query });
}

/** Resolves `<source>` to a table. Files are first read into the temporary database. */
export async function sourceTable(
  db: Database,
  sources: readonly string[],
  flags: SourceFlags & JoinFlags,
  io: Io,
  isUsed?: (column: string) => boolean,
  read?: Read,
): Promise<SourceTable> {
  const [first = '-', ...others] = sources;
  if (flags.db !== undefined) {
    if (others.length > 0)
      throw new UsageError(
        `With --db, the source is one table, but ${quote(others[0])} follows it. Lists take commas: --by a,b.`,
      );
    refuseReadFlags({ ...flags, type: undefined });
    return { table: first, skipped: [], types: typesOf(flags) };
  }
  const table = first === '-' ? 'stdin' : /(?:^|\/)(?:sqlite|_keyfold)_[^/]*$/i.test(first) ? 'input' : undefined;
  // At least one column is loaded, so that the rows can be counted.
  const isLoaded = (column: string, all: readonly string[]): boolean =>
    !isUsed || isUsed(column) || (column === all[0] && !all.some((each) => isUsed(each)));
  const summary = await load(
    db,
    sources,
    { ...readOptionsOf(flags), sharesTypes: flags.join !== undefined, table, columns: isLoaded },
    io,
    read,
  ).catch((error) => {
    const mayBeTable = error instanceof KeyfoldError && /^\w+$/.test(first) && !existsSync(first);
    throw mayBeTable ? new KeyfoldError(error.code, `${error.message} For a table, add --db FILE.`) : error;
  });
  printNotes(
    summary.notes.filter(({ column }) => column === undefined || (isUsed?.(column) ?? true)),
    others.length > 0,
    io,
  );
  return summary;
}

/** A file without rows still has sums, so an untyped column that `numbers` names is declared as real. */
export async function collectionOf(
  db: Database,
  { table, types = {} }: Omit<SourceTable, 'skipped'>,
  numbers: readonly string[] = [],
): Promise<Collection> {
  const stored = await db.table(table).catch((error) => {
    const isFile = error instanceof KeyfoldError && error.code === 'UNKNOWN_TABLE' && existsSync(table);
    throw isFile
      ? new KeyfoldError(error.code, `${error.message} To read the file of that name, leave out --db.`)
      : error;
  });
  const isAsked = mentionedIn([numbers]);
  const empty = stored.columns.filter(({ name, untyped }) => untyped && isAsked(name));
  const read = nameReader(namesOf(stored.columns));
  const declared = Object.entries(types).map(([name, type]) => {
    const { name: own, nullable } = at('--type', () => findColumn(stored.columns, read(name)));
    return [own, nullable ? type.replace(/\??$/, '?') : type];
  });
  const all = [...empty.map(({ name }) => [name, 'real?']), ...declared];
  return all.length > 0 ? db.table(table, { types: Object.fromEntries(all) }) : stored;
}
