/** Finds the table that a `--join` names, or reads its file. */

import { existsSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { escapeControls, quote } from '../../common/wording.js';
import { tableNameOf } from '../../database/ingest.js';
import { statsOf } from '../../files/identity.js';
import type { Collection, Database, IngestSummary, ReadOptions } from '../../index.js';
import { among, freeName, matchName, namesOf } from '../../plan/columns.js';
import { type Io, note, UsageError } from '../io.js';
import { addReadFlags, type JoinFlags, type ReadFlags, type SourceFlags } from '../options/flags.js';
import { load, printNotes, readOptionsOf } from './loading.js';
import { collectionOf } from './source.js';

export async function otherSide(
  db: Database,
  name: string,
  flags: JoinFlags & SourceFlags,
  io: Io,
): Promise<Collection> {
  if (flags.db !== undefined) {
    if (flags.joinRead) throw new UsageError('With --db, --join names a table, so --join-read has no file to read.');
    const isFile = existsSync(name) && matchName(namesOf(await db.tables()), name) === undefined;
    if (isFile)
      throw new UsageError(`With --db, --join names a table. Load ${quote(name)} first, with keyfold ingest.`);
    return collectionOf(db, { table: name });
  }
  const table = freeName(
    name === '-' ? 'stdin' : tableNameOf(name).replace(/^(?:sqlite|_keyfold)_.*/i, 'joined'),
    among(namesOf(await db.tables())),
  );
  const own = readOptionsOf(ownFlags(flags));
  const read = (shared: ReadOptions, mode?: 'replace'): Promise<IngestSummary> =>
    load(
      db,
      [name],
      { ...shared, ...own, table, ...(mode && { mode }) },
      io,
      mode && ((source, all) => db.ingest(source, all)),
    );
  const countDoubtful = async (): Promise<number> =>
    (await db.table(table)).columns.filter(({ whyText }) => whyText).length;
  const { decimal, dateOrder, ...others } = cellOptionsOf(flags);
  let { notes } = await read({ ...others, decimal, dateOrder });
  // A file from another country contradicts these two flags, and is then read as it shows itself to be written.
  const doubtful = (decimal ?? dateOrder) && statsOf(name)?.isFile() ? await countDoubtful() : 0;
  if (doubtful > 0) {
    const plain = await read(others, 'replace');
    ({ notes } = (await countDoubtful()) < doubtful ? plain : await read({ ...others, decimal, dateOrder }, 'replace'));
  }
  printNotes(notes, true, io);
  if (notes.some(({ message }) => LAYOUT_FLAG.test(message)))
    note(io, escapeControls(`To pass such a flag for ${name} alone, put it after --join-read, as --join-read skip=2.`));
  return collectionOf(db, { table });
}

const LAYOUT_FLAG = / --(?:delimiter|encoding|skip|no-header|sheet|input-format|rejects)\b/;

/** The flags that say how to read a cell reach every file. Those that describe a layout belong to the source. */
function cellOptionsOf(flags: JoinFlags & SourceFlags): ReadOptions {
  const { inputFormat, delimiter, encoding, header, skip, sheet, rejects, allText, ...ofCells } = readOptionsOf(flags);
  return { ...ofCells, sharesTypes: !ownFlags(flags).type };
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
