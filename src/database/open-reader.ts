import { checkOptions, invalid } from '../common/arguments.js';
import { ON_ONE_THREAD } from '../common/thresholds.js';
import { quote } from '../common/wording.js';
import type { AppKysely } from '../dsl/kysely.js';
import { unsupported } from '../engines/errors.js';
import { appConnection, DRIVER_NAMES, type SqliteHandle } from '../engines/sqlite/drivers/index.js';
import { SqliteQueryEngine } from '../engines/sqlite/query-engine.js';
import { Executor } from '../exec/executor.js';
import type { Tuning } from '../exec/planner.js';
import { nodesOf } from '../plan/walk.js';
import { warn } from '../plan/warnings.js';
import { QueryRunner } from './query-runner.js';
import { Reader } from './reader.js';

const TUNING: Tuning = { thresholds: ON_ONE_THREAD, disabled: [] };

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
  if ('onHint' in Object(options)) throw unsupported("For onHint, import open from 'keyfold'.");
  checkOptions(options, ['onWarning']);
  const connection = appConnection(target);
  if (!connection) {
    const given = typeof target === 'string' ? "a path. For that, import open from 'keyfold'" : quote(target);
    throw invalid(`The open of keyfold/core takes a database of ${DRIVER_NAMES}, not ${given}.`);
  }
  const engine = await new SqliteQueryEngine(connection).start();
  const runner = new QueryRunner(new Executor(engine, TUNING), { onWarning: options?.onWarning ?? warn });
  return new Reader(runner, async (plan) => {
    if (nodesOf(plan).some((node) => 'file' in node)) throw unsupported("To read a file, import open from 'keyfold'.");
    return { runner, plan };
  });
}
