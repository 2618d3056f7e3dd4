import { readFile } from 'node:fs/promises';
import type { Collection } from '../../dsl/collection.js';
import { identityOf, statsOf } from '../../files/identity.js';
import type { Database } from '../../index.js';
import { withDatabase } from '../databases.js';
import { type Io, UsageError } from '../io.js';
import type { ResultFlags, SourceFlags } from '../options/flags.js';
import { accessFor, deliver } from '../output/deliver.js';
import { writeText } from '../output/destination.js';
import { load, printNotes, readOptionsOf } from '../pipeline/loading.js';
import { attachingReader, refuseReadFlags } from '../pipeline/source.js';
import { readSavedQuery, readText } from '../saved-files.js';

type RunFlags = SourceFlags & ResultFlags;

export async function run(path: string, files: readonly string[], flags: RunFlags, io: Io): Promise<void> {
  if (flags.db !== undefined && files.length > 0) throw new UsageError('Name either --db or files, not both.');
  if (flags.db !== undefined) refuseReadFlags(flags);
  // A query may be saved over itself, which makes the given parameters its defaults.
  const isResaved = flags.save !== undefined && identityOf(flags.save) === identityOf(path);
  const access = accessFor(flags, isResaved ? files : [path, ...files], io);
  const result = readSavedQuery(path, await readText(path));
  if (flags.db === undefined && files.length === 0 && result.tables.length > 0 && !flags.sql) {
    throw new UsageError('This query reads a table. Pass --db, or name the files to read after it.');
  }
  await withDatabase(flags, access, io, async (db) => {
    await loadTables(db, result, files, flags, io);
    await deliver(db, { result }, flags, io);
  });
}

/** For a query of one table, every file is that table. Otherwise each file is the table of its own name. */
async function loadTables(
  db: Database,
  result: Collection,
  files: readonly string[],
  flags: RunFlags,
  io: Io,
): Promise<void> {
  if (files.length === 0) return;
  const table = result.tables.length === 1 ? result.tables[0] : undefined;
  const read = table === undefined ? undefined : attachingReader(db, flags, io, async () => ({ result }));
  const groups = table === undefined ? files.map((file) => [file]) : [files];
  let rejected = '';
  for (const group of groups) {
    const { notes } = await load(db, group, { ...readOptionsOf(flags), table }, io, read);
    printNotes(notes, files.length > 1, io);
    if (groups.length === 1 || flags.rejects === undefined || !statsOf(flags.rejects)?.isFile()) continue;
    // Each load writes the rejects file anew, so the earlier ones' rows are put back.
    const own = await readFile(flags.rejects, 'utf8');
    rejected += rejected === '' ? own : own.slice(own.indexOf('\n') + 1);
    await writeText({ path: flags.rejects, io }, [rejected]);
  }
}
