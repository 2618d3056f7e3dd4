/** Finds the table that a `--join` names, or reads its file. */

import { existsSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { escapeControls, quote } from '../../common/wording.js';
import { type IngestOptions, tableNameOf } from '../../database/ingest.js';
import { statsOf } from '../../files/identity.js';
import type { Collection, Database, IngestSummary, ReadOptions } from '../../index.js';
import { matchName, nameClaimer, namesOf } from '../../plan/columns.js';
import { type Io, note, UsageError } from '../io.js';
import { addReadFlags, type JoinFlags, type ReadFlags, type SourceFlags } from '../options/flags.js';
import { load, printNotes, readOptionsOf } from './loading.js';
import { collectionOf } from './source.js';

/** A dry run of the source reads the joined files first. The real run finds them here, by the list of `--join` that names them. */
const READ = new WeakMap<readonly string[], Promise<IngestSummary>[]>();

/** `index` is its place among the stage's joins. */
export async function otherSide(
  db: Database,
  index: number,
  flags: JoinFlags & SourceFlags,
  io: Io,
): Promise<Collection> {
  const { join = [] } = flags;
  const name = join[index] as string;
  if (flags.db !== undefined) {
    if (flags.joinRead) throw new UsageError('With --db, --join names a table, so --join-read has no file to read.');
    const isFile = existsSync(name) && matchName(namesOf(await db.tables()), name) === undefined;
    if (isFile)
      throw new UsageError(`With --db, --join names a table. Load ${quote(name)} first, with keyfold ingest.`);
    return collectionOf(db, { table: name });
  }
  const read = READ.get(join) ?? [];
  READ.set(join, read);
  read[index] ??= readJoined(db, name, flags, io);
  const { table, notes } = await read[index];
  printNotes(notes, true, io);
  if (notes.some(({ message }) => LAYOUT_FLAG.test(message)))
    note(io, escapeControls(`To pass such a flag for ${name} alone, put it after --join-read, as --join-read skip=2.`));
  return collectionOf(db, { table });
}

/** Names the tables into which a stage's joins have read their files. */
export async function joinedTables({ join = [] }: JoinFlags): Promise<string[]> {
  return (await Promise.all(READ.get(join) ?? [])).map(({ table }) => table);
}

async function readJoined(db: Database, name: string, flags: JoinFlags & SourceFlags, io: Io): Promise<IngestSummary> {
  const wanted = name === '-' ? 'stdin' : tableNameOf(name).replace(/^(?:sqlite|_keyfold)_.*/i, 'joined');
  // Listing the tables would load the source, to count its rows.
  const claim = nameClaimer([]);
  let table = claim(wanted);
  while (await db.table(table).catch(() => false)) table = claim(wanted);
  const own = readOptionsOf(ownFlags(flags));
  const shared = { ...cellOptionsOf(readOptionsOf(flags)), sharesTypes: !own.types, table };
  return loadJoined(db, [name], shared, own, io);
}

/** Reads files with the options that they share with the source, and with their own, which come first. */
export async function loadJoined(
  db: Database,
  files: readonly string[],
  { decimal, dateOrder, ...others }: IngestOptions & { readonly table: string },
  own: ReadOptions,
  io: Io,
): Promise<IngestSummary> {
  const read = (shared: IngestOptions, mode?: 'replace'): Promise<IngestSummary> =>
    load(
      db,
      files,
      { ...shared, ...own, ...(mode && { mode }) },
      io,
      mode && ((source, all) => db.ingest(source, all)),
    );
  const countDoubtful = async (): Promise<number> =>
    (await db.table(others.table)).columns.filter(({ whyText }) => whyText).length;
  const flagged = await read({ ...others, decimal, dateOrder });
  // A file from another country contradicts these two flags, and is then read as it shows itself to be written.
  const doubtful = (decimal ?? dateOrder) && files.every((file) => statsOf(file)?.isFile()) ? await countDoubtful() : 0;
  if (doubtful === 0) return flagged;
  const plain = await read(others, 'replace');
  return (await countDoubtful()) < doubtful ? plain : read({ ...others, decimal, dateOrder }, 'replace');
}

const LAYOUT_FLAG = / --(?:delimiter|encoding|skip|no-header|sheet|input-format|rejects)\b/;

/** The flags that say how to read a cell reach every file. Those that describe a layout belong to the source. */
export function cellOptionsOf(options: ReadOptions): ReadOptions {
  const { inputFormat, delimiter, encoding, header, skip, sheet, rejects, allText, sourceColumn, ...ofCells } = options;
  return ofCells;
}

function ownFlags({ joinRead = [] }: JoinFlags): ReadFlags {
  const command = addReadFlags(new Command().exitOverride().configureOutput({ outputError: () => {} }));
  try {
    return command
      .parse(
        joinRead.map((flag) => flag.replace(/^(?:--)?/, '--')),
        { from: 'user' },
      )
      .opts();
  } catch (error) {
    throw error instanceof CommanderError
      ? new UsageError(`--join-read: ${error.message.replace(/^error: /, '')}`)
      : error;
  }
}
