import { plural, quote, quoteAll } from '../../common/wording.js';
import type { Collection } from '../../dsl/collection.js';
import { identityOf } from '../../files/identity.js';
import type { Database } from '../../index.js';
import { among, foldName, namesOf } from '../../plan/columns.js';
import { withDatabase } from '../databases.js';
import { type Io, note, UsageError } from '../io.js';
import type { ResultFlags, SourceFlags } from '../options/flags.js';
import { accessFor, deliver, withSettings } from '../output/deliver.js';
import { refuseReadFlags } from '../pipeline/source.js';
import { type FoundTable, SavedQuery } from '../rerun/fit-columns.js';
import { fileArgument } from '../rerun/match-files.js';
import { withCurrentValues } from '../rerun/pivot-values.js';
import { TableLoader } from '../rerun/read-tables.js';
import { readText } from '../saved-files.js';

type RunFlags = SourceFlags & ResultFlags;

export async function run(path: string, files: readonly string[], flags: RunFlags, io: Io): Promise<void> {
  if (flags.db !== undefined && files.length > 0) throw new UsageError('Name either --db or files, not both.');
  if (flags.db !== undefined) refuseReadFlags(flags);
  const query = new SavedQuery(path, await readText(path));
  const saved = query.collection;
  const given = files.map((file) => fileArgument(file, saved.tables));
  const paths = given.map((file) => file.path);
  if (paths.filter((file) => file === '-').length > 1)
    throw new UsageError('Standard input (-) can be read only once. Save it to a file to use it twice.');
  // A file may be joined to itself, and a query may be saved over itself, which makes the given parameters its defaults.
  const inputs = saved.tables.length > 1 ? [...new Set(paths)] : paths;
  const isResaved = flags.save !== undefined && identityOf(flags.save) === identityOf(path);
  const access = accessFor(flags, isResaved ? inputs : [path, ...inputs], io);
  if (flags.db === undefined && files.length === 0 && saved.tables.length > 0 && !flags.sql) {
    throw new UsageError('This query reads a table. Pass --db, or name the files to read after it.');
  }
  const isBound = withSettings(saved, flags).parameters.every(({ value }) => value !== undefined);
  const readsData = isBound && (files.length > 0 || !flags.sql);
  const build = async (db: Database, tables: ReadonlyMap<string, FoundTable>, io: Io): Promise<Collection> => {
    const replay = query.fittedTo(tables);
    const stored = replay();
    const lost = lacking(stored, namesOf(saved.columns));
    if (lost.length > 0) note(io, `The result lacks ${quoteAll(lost)}, which the files no longer have.`);
    if (!readsData) return stored;
    const { result, added } = await withCurrentValues(db, saved, replay, flags);
    const hidden = lacking(result, added);
    if (hidden.length > 0)
      note(
        io,
        `The pivot gained ${plural(hidden.length, 'column')}, such as ${quote(hidden[0])}, which a later step leaves out. To include new columns, save the query again.`,
      );
    return result;
  };
  await withDatabase(flags, access, io, async (db) => {
    const tables = given.length > 0 ? await new TableLoader(query, flags, io).load(db, given, build) : new Map();
    await deliver(db, { result: await build(db, tables, io) }, flags, io);
  });
}

function lacking({ columns }: Collection, names: readonly string[]): string[] {
  const has = among(namesOf(columns));
  return names.filter((name) => !has(foldName(name)));
}
