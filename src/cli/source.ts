import { existsSync } from 'node:fs';
import { type Collection, type Database, KeyfoldError } from '../index.js';
import { quote } from '../plan/wording.js';
import type { SourceFlags } from './flags.js';
import { type Io, UsageError } from './io.js';
import { load, printNotes, readOptionsOf } from './loading.js';

export function refuseReadFlags(flags: SourceFlags): void {
  if (Object.keys(readOptionsOf(flags)).length === 0) return;
  throw new UsageError('The flags for reading files do not apply to a table of --db. Pass them to keyfold ingest.');
}

/**
 * The name of the table that `<source>` stands for. Files are first loaded into the temporary database.
 * `isUsed` says which of their columns matter.
 */
export async function sourceTable(
  db: Database,
  sources: readonly string[],
  flags: SourceFlags,
  io: Io,
  isUsed: (column: string) => boolean = () => true,
): Promise<string> {
  const [first = '-', ...others] = sources;
  if (flags.db !== undefined) {
    if (others.length > 0)
      throw new UsageError(
        `With --db, the source is one table, but ${quote(others[0])} follows it. Lists take commas: --by a,b.`,
      );
    refuseReadFlags(flags);
    return first;
  }
  const table = first === '-' ? 'stdin' : /(?:^|\/)(?:sqlite|_keyfold)_[^/]*$/i.test(first) ? 'input' : undefined;
  const summary = await load(db, sources, { ...readOptionsOf(flags), table }, io).catch((error) => {
    const mayBeTable = error instanceof KeyfoldError && /^\w+$/.test(first) && !existsSync(first);
    throw mayBeTable ? new KeyfoldError(error.code, `${error.message} For a table, add --db FILE.`) : error;
  });
  printNotes(
    summary.notes.filter(({ column }) => column === undefined || isUsed(column)),
    others.length > 0,
    io,
  );
  return summary.table;
}

export async function collectionOf(db: Database, table: string): Promise<Collection> {
  return db.table(table).catch((error) => {
    const isFile = error instanceof KeyfoldError && error.code === 'UNKNOWN_TABLE' && existsSync(table);
    throw isFile
      ? new KeyfoldError(error.code, `${error.message} To read the file of that name, leave out --db.`)
      : error;
  });
}
