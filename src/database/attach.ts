/** Files as tables of a private database, for `db.attach` and for pipelines of `fromFile`. */

import { KeyfoldError } from '../common/errors.js';
import type { RunOptions } from '../engines/engine.js';
import { unsupported } from '../engines/errors.js';
import { findTable } from '../engines/sqlite/catalog/tables.js';
import { SqliteEngine } from '../engines/sqlite/engine.js';
import { checkTarget } from '../engines/sqlite/load/write.js';
import { Executor } from '../exec/executor.js';
import { FileTable } from '../exec/sources/file.js';
import { foldName } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import type { Source } from '../read/public-types.js';
import { TableReader } from '../read/read-table.js';
import { filesOf } from './from-file.js';
import type { IngestOptions, IngestSummary } from './ingest.js';
import { checkIngest, summaryOf } from './ingest.js';
import { Queries } from './queries.js';

/** Builds the plan that is expected to run, with queries that warn of nothing. It may give none. */
type Expected = (quiet: Queries, table: string) => Promise<Plan | undefined>;

export async function attachFile(
  executor: Executor,
  source: Source,
  options: IngestOptions,
  expected: Expected | undefined,
): Promise<IngestSummary> {
  const { engine, files, tuning } = executor;
  const table = checkIngest(engine, source, options);
  if (!(engine instanceof SqliteEngine && engine.connection.isPrivate))
    throw unsupported('A file can be attached only to a database that was opened without a path. Use db.ingest.');
  await checkTarget(engine.connection, table, 'create');
  const file = new FileTable(engine, table, await TableReader.open(source, options, tuning.thresholds));
  const quiet = new Queries(executor, { onWarning() {}, onHint: undefined });
  const dryRun = async (): Promise<void> => {
    try {
      const plan = await expected?.(quiet, table);
      if (plan) await quiet.dryRun(plan);
    } catch (error) {
      // The query does not fit the types of the first rows. If it is wrong under the final types too, the real run says so.
      if (!(error instanceof KeyfoldError)) throw error;
    }
  };
  files.set(foldName(table), file);
  try {
    return summaryOf(table, await file.read(expected && dryRun, options.onProgress));
  } catch (error) {
    files.delete(foldName(table));
    await file.reader.close();
    // A dry run leaves an empty table.
    if (await findTable(engine.connection, table)) await engine.drop(table);
    throw error;
  }
}

/** A pipeline, and the queries of the database in which it runs. */
export interface Placed {
  readonly queries: Queries;
  readonly plan: Plan;
  close(): Promise<void>;
}

/** A pipeline on files runs in a private database of its own, which has read them. Any other runs where it was asked. */
export async function place(logical: Plan, own: Queries, options: RunOptions): Promise<Placed> {
  const found = filesOf(logical);
  if (!found) return { queries: own, plan: logical, close: async () => {} };
  const { listeners } = own;
  const { openPrivate } = await import('../engines/sqlite/connection/open-file.js');
  const executor = new Executor(await SqliteEngine.start(openPrivate(true), listeners.onWarning), own.executor.tuning);
  const expected = options.combine === false ? undefined : async () => found.plan;
  const onProgress = (): void => options.signal?.throwIfAborted();
  try {
    for (const [table, { source, options: reading, onNote }] of found.files) {
      const { notes } = await attachFile(executor, source, { ...reading, table, onProgress }, expected);
      for (const note of notes) onNote ? onNote(note) : listeners.onWarning(`${note.source}: ${note.message}`);
    }
    return { queries: new Queries(executor, listeners), plan: found.plan, close: () => executor.close() };
  } catch (error) {
    await executor.close();
    throw error;
  }
}
