import { checkOptions, invalid } from '../common/arguments.js';
import { notInCore } from '../common/errors.js';
import { ON_ONE_THREAD } from '../common/thresholds.js';
import { quote } from '../common/wording.js';
import type { AppKysely } from '../dsl/kysely.js';
import { appConnection, DRIVER_NAMES, type SqliteHandle } from '../engines/sqlite/drivers/index.js';
import { SqliteQueryEngine } from '../engines/sqlite/query-engine.js';
import { Executor } from '../exec/executor.js';
import type { Tuning } from '../exec/planner.js';
import { nodesOf } from '../plan/walk.js';
import { warn } from '../plan/warnings.js';
import { QueryRunner } from './query-runner.js';
import { type Reader, readerThatRefuses } from './reader.js';

const TUNING: Tuning = { thresholds: ON_ONE_THREAD, disabled: [] };

const CoreReader = readerThatRefuses(notInCore);

export interface ReaderOptions {
  /** Receives warnings of misleading results, such as the max of numeric text. The default is `process.emitWarning`, or the console. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

/**
 * Opens an app's own SQLite driver, Drizzle or Kysely for reading. It never changes or closes that connection.
 *
 * @example
 * const db = await open(env.DB);
 */
export async function open<DB = unknown>(
  target: SqliteHandle | AppKysely<DB>,
  options?: ReaderOptions,
): Promise<Reader> {
  if ('onHint' in Object(options)) throw notInCore('onHint');
  checkOptions(options, ['onWarning']);
  const connection = appConnection(target);
  if (typeof target === 'string') throw notInCore('opening a path or a URL');
  if (!connection) throw invalid(`open takes a database of ${DRIVER_NAMES}, not ${quote(target)}.`);
  const engine = await new SqliteQueryEngine(connection).start();
  const runner = new QueryRunner(new Executor(engine, TUNING), { onWarning: options?.onWarning ?? warn });
  return new CoreReader(runner, async (plan) => {
    if (nodesOf(plan).some((node) => 'file' in node)) throw notInCore('files');
    return { runner, plan };
  });
}
