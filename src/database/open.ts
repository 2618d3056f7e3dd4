import { fileURLToPath } from 'node:url';
import { checkCount, checkOptions, invalid, isRecord } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { escapeControls, quote } from '../common/wording.js';
import '../compile/extensions.js';
import { dialectOf } from '../compile/kysely-dialect.js';
import type { AppKysely } from '../dsl/kysely.js';
import type { Driver } from '../engines/external/driver.js';
import type { Connection } from '../engines/sqlite/connection/connection.js';
import { appConnection, DRIVER_NAMES, isKysely, type SqliteHandle } from '../engines/sqlite/drivers/index.js';
import { SqliteEngine } from '../engines/sqlite/engine.js';
import { REGEXP_LIBRARY } from '../engines/sqlite/regexp-functions.js';
import { DEFAULT_TUNING } from '../exec/default-tuning.js';
import { Executor } from '../exec/executor.js';
import type { Tuning } from '../exec/planner.js';
import { SQLITE_SOURCES } from '../exec/sources/index.js';
import { databaseKind } from '../files/databases.js';
import { descriptorsOf } from '../files/descriptors.js';
import { statsOf } from '../files/identity.js';
import type { Plan } from '../plan/nodes.js';
import { warn } from '../plan/warnings.js';
import { Database } from './database.js';
import { Hints } from './hints/hints.js';
import type { ReaderOptions } from './open-reader.js';
import { QueryRunner } from './query-runner.js';

const DEFAULT_TIMEOUT = 10_000;
const OPTION_NAMES = ['readonly', 'timeout', 'temporary', 'worker', 'onWarning', 'onHint'];

export interface OpenOptions extends ReaderOptions {
  /** Never creates or changes the file. */
  readonly readonly?: boolean | undefined;
  /** How many milliseconds to wait for another process's write. The default is 10,000. */
  readonly timeout?: number | undefined;
  /** Lets a database without a path spill to a temporary file as it grows. The file is removed afterwards. */
  readonly temporary?: boolean | undefined;
  /** Runs a SQLite file's statements on a worker thread, so that the event loop stays free and a signal stops them. */
  readonly worker?: boolean | undefined;
  /** Receives hints about valid SQL that is seldom intended, such as a range of times that ends at a bare date. */
  readonly onHint?: ((message: string) => void) | undefined;
  /** @internal Tests pass small thresholds, and turn rules off. */
  readonly tuning?: Tuning | undefined;
}

/**
 * Opens a SQLite file, a database in memory, or `postgres://…`, `duckdb:path` or `clickhouse://…`.
 * It also takes an app's own SQLite driver, Drizzle or Kysely, whose settings it never changes and which it never closes.
 *
 * @example
 * const db = await open('shop.db');
 */
export async function open<DB = unknown>(
  target?: string | URL | SqliteHandle | AppKysely<DB>,
  options: OpenOptions = {},
): Promise<Database<DB>> {
  const { tuning = DEFAULT_TUNING, ...documented } = options ?? {};
  checkOptions(isRecord(options) ? documented : options, OPTION_NAMES);
  if (options.timeout !== undefined) checkCount(options.timeout, 'The option timeout');
  const location = target instanceof URL ? (target.protocol === 'file:' ? fileURLToPath(target) : target.href) : target;
  const driver = await driverFor(location, options);
  const { onWarning = warn, onHint } = options;
  const listeners = { onWarning, hintsFor: onHint && ((plan: Plan) => new Hints(plan, onHint)) };
  const engine = driver
    ? new (await import('../engines/external/engine.js')).ExternalEngine(driver, listeners.onWarning, options.readonly)
    : await new SqliteEngine(await connect(location, options), listeners.onWarning).start();
  return new Database(new QueryRunner(new Executor(engine, tuning, SQLITE_SOURCES), listeners));
}

/** Opens the driver of an external engine, or returns undefined for SQLite. */
async function driverFor(
  target: unknown,
  { readonly = false, timeout = DEFAULT_TIMEOUT, tuning = DEFAULT_TUNING }: OpenOptions,
): Promise<Driver | undefined> {
  if (typeof target !== 'string') {
    if (!isKysely(target) || dialectOf(target).name === 'sqlite') return undefined;
    return (await import('../engines/postgres/through-kysely.js')).postgresThroughKysely(target);
  }
  if (/^postgres(?:ql)?:\/\//.test(target))
    return (await import('../engines/postgres/pool.js')).openPostgres(target, timeout);
  if (/^clickhouses?:\/\//.test(target))
    return (await import('../engines/clickhouse/driver.js')).openClickHouse(
      target,
      timeout,
      tuning.thresholds.uploadBytes,
    );
  if (target.startsWith('duckdb:')) {
    const path = target.slice('duckdb:'.length);
    refuseOtherEngine(path, 'DuckDB');
    return (await import('../engines/duckdb/driver.js')).openDuckDb(path, readonly);
  }
  // The target may hold a password, so the message does not repeat it.
  if (/^\w\w+:\/\/|^\w+:.*@|password=/.test(target))
    throw invalid('A database is a SQLite file, or starts with postgres://, duckdb: or clickhouse://.');
  return undefined;
}

/** An engine would open and close a foreign file to reject it, which drops the locks of the engine that has it open. */
function refuseOtherEngine(path: string, engine: 'SQLite' | 'DuckDB'): void {
  const kind = databaseKind(path);
  // An empty database has no header yet.
  if (kind === undefined || kind === engine || (kind === 'locked' && statsOf(path)?.size === 0n)) return;
  if (descriptorsOf(path).length > 0)
    throw new KeyfoldError(
      'NOT_A_DATABASE',
      `${escapeControls(path)} is not a ${engine} database, and this process has it open through another engine or connection. Check the path.`,
    );
}

async function checkSqliteFile(path: string): Promise<void> {
  refuseOtherEngine(path, 'SQLite');
  (await import('../engines/sqlite/connection/other-copies.js')).refuseOtherCopy(path);
}

async function connect(target: unknown, options: OpenOptions): Promise<Connection> {
  if (options.worker) {
    if (typeof target !== 'string' || target.trim() === '' || target === ':memory:')
      throw invalid(
        'The option worker needs the path of a SQLite file, since a connection cannot move to another thread. For a better-sqlite3 handle, pass handle.name, but only if the app and keyfold share one installed copy of better-sqlite3.',
      );
    await checkSqliteFile(target);
    const { openOnThread } = await import('../engines/sqlite/connection/thread-connection.js');
    return openOnThread(target, { ...options, timeout: options.timeout ?? DEFAULT_TIMEOUT });
  }
  if (target === undefined || (typeof target === 'string' && target.trim() !== '')) {
    // The import is deferred, so that an app that brings its own handle never loads a second copy of SQLite.
    const { openFile, openPrivate } = await import('../engines/sqlite/connection/open-file.js');
    if (target === undefined || target === ':memory:') return openPrivate(Boolean(options.temporary));
    await checkSqliteFile(target);
    return openFile(target, { ...options, timeout: options.timeout ?? DEFAULT_TIMEOUT });
  }
  if (options.readonly || options.temporary || options.timeout !== undefined) {
    throw invalid(
      "The options readonly, timeout and temporary are for a path. An app's connection keeps its own settings.",
    );
  }
  const connection = appConnection(target, REGEXP_LIBRARY);
  if (connection) return connection;
  throw invalid(`open takes a path, or a database of ${DRIVER_NAMES}, not ${quote(target)}.`);
}
