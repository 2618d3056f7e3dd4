/** Makes files available as tables of a private database, for `db.attach` and `fromFile`. */

import { KeyfoldError } from '../common/errors.js';
import type { RunOptions } from '../engines/engine.js';
import { unsupported } from '../engines/errors.js';
import { findTable } from '../engines/sqlite/catalog/tables.js';
import { SqliteEngine } from '../engines/sqlite/engine.js';
import { checkTarget } from '../engines/sqlite/load/write.js';
import { Executor } from '../exec/executor.js';
import { FileTable } from '../exec/sources/file.js';
import { SQLITE_SOURCES } from '../exec/sources/index.js';
import { matchAggregates } from '../optimizer/partial-aggregate.js';
import { foldName } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import { nodesOf } from '../plan/walk.js';
import type { Source } from '../read/public-types.js';
import { TableReader } from '../read/read-table.js';
import { filesOf } from './from-file.js';
import { countsForNegations } from './hints/missing-values.js';
import { checkIngest, type IngestOptions, type IngestSummary, summaryOf } from './ingest.js';
import { QueryRunner } from './query-runner.js';
import type { BoundPlan } from './reader.js';

/** Builds the plan that is expected to run, if it is known. `quiet` reports no warnings. */
type Expected = (quiet: QueryRunner, table: string) => Promise<Plan | undefined>;

export async function attachFile(
  { executor, listeners }: QueryRunner,
  source: Source,
  options: IngestOptions,
  expected: Expected | undefined,
): Promise<IngestSummary> {
  const { engine, files, tuning } = executor;
  const table = checkIngest(engine, source, options);
  if (!(engine instanceof SqliteEngine && engine.connection.isPrivate))
    throw unsupported('A file can be attached only to a database that was opened without a path. Use db.ingest.');
  await checkTarget(engine.connection, table, 'create');
  const file = new FileTable(
    engine,
    table,
    await TableReader.open(source, options, tuning.thresholds),
    tuning.thresholds,
  );
  const quiet = new QueryRunner(executor, { onWarning() {} });
  const dryRun = async (): Promise<void> => {
    try {
      const plan = await expected?.(quiet, table);
      if (!plan) return;
      await quiet.dryRun(plan);
      for (const probe of listeners.hintsFor ? countsForNegations(plan) : []) await executor.dryRun(probe, {});
    } catch (error) {
      // The query does not fit the first rows' types. If it fails under the final types too, the real run says so.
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

/** Reads a pipeline's files into a private database to run it there. A pipeline without files uses `own`. */
export async function bindFiles(logical: Plan, own: QueryRunner, options: RunOptions): Promise<BoundPlan> {
  const found = filesOf(logical);
  if (!found) return { runner: own, plan: logical };
  const { listeners } = own;
  const { openPrivate } = await import('../engines/sqlite/connection/open-file.js');
  const executor = new Executor(
    await new SqliteEngine(openPrivate(true), listeners.onWarning).start(),
    own.executor.tuning,
    SQLITE_SOURCES,
  );
  const runner = new QueryRunner(executor, listeners);
  const expected = options.combine === false ? undefined : async () => found.plan;
  const onProgress = (): void => options.signal?.throwIfAborted();
  try {
    // A file can look its rows up in the other sides of its joins only if those have been read.
    const others = nodesOf(found.plan).flatMap((node) => (node.kind === 'join' ? nodesOf(node.other) : []));
    const isAggregated = (table: string): boolean =>
      matchAggregates(found.plan).some((match) => match.table.name === table && !others.includes(match.table));
    const files = [...found.files].sort(([a], [b]) => Number(isAggregated(a)) - Number(isAggregated(b)));
    for (const [table, { source, options: reading, onNote }] of files) {
      const { notes } = await attachFile(runner, source, { ...reading, table, onProgress }, expected);
      for (const note of notes) onNote ? onNote(note) : listeners.onWarning(`${note.source}: ${note.message}`);
    }
    return { runner, plan: found.plan, close: () => executor.close() };
  } catch (error) {
    await executor.close();
    throw error;
  }
}
