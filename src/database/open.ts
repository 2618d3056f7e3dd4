import { fileURLToPath } from 'node:url';
import type Sqlite from 'better-sqlite3';
import type { Kysely } from 'kysely';
import { checkCount, checkOptions, invalid, isRecord } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { escapeControls, quote } from '../common/wording.js';
import { dialectOf } from '../compile/kysely-dialect.js';
import type { AppKysely } from '../dsl/kysely.js';
import type { Driver } from '../engines/external/driver.js';
import type { Connection } from '../engines/sqlite/connection/connection.js';
import { HandleConnection } from '../engines/sqlite/connection/handle-connection.js';
import { KyselyConnection } from '../engines/sqlite/connection/kysely-connection.js';
import { SqliteEngine } from '../engines/sqlite/engine.js';
import { Executor } from '../exec/executor.js';
import { DEFAULT_TUNING, type Tuning } from '../exec/planner.js';
import { SQLITE_SOURCES } from '../exec/sources/index.js';
import { databaseKind } from '../files/databases.js';
import { descriptorsOf } from '../files/descriptors.js';
import { statsOf } from '../files/identity.js';
import { warn } from '../plan/warnings.js';
import { Database } from './database.js';
import { QueryRunner } from './query-runner.js';

const DEFAULT_TIMEOUT = 10_000;
const OPTION_NAMES = ['readonly', 'timeout', 'temporary', 'worker', 'onWarning', 'onHint'];

/** A better-sqlite3 database. The type is structural, so that you need not install that package's types. */
export interface SqliteHandle {
  readonly inTransaction: boolean;
  prepare(sql: string): unknown;
}

export interface OpenOptions {
  /** Never creates or changes the file. */
  readonly readonly?: boolean | undefined;
  /** How many milliseconds to wait for another process's write. The default is 10,000. */
  readonly timeout?: number | undefined;
  /** Lets a database without a path spill to a temporary file as it grows. The file is removed afterwards. */
  readonly temporary?: boolean | undefined;
  /** Runs a SQLite file's statements on a worker thread, so that the event loop stays free and a signal stops them. */
  readonly worker?: boolean | undefined;
  /** Receives warnings of misleading results, such as the max of numeric text. The default is `process.emitWarning`. */
  readonly onWarning?: ((message: string) => void) | undefined;
  /** Receives hints about valid SQL that is seldom intended, such as a range of times that ends at a bare date. */
  readonly onHint?: ((message: string) => void) | undefined;
  /** @internal Tests pass small thresholds, and turn rules off. */
  readonly tuning?: Tuning | undefined;
}

/**
 * Opens a SQLite file, a database in memory, or `postgres://…`, `duckdb:path` or `clickhouse://…`.
 * It also takes an app's better-sqlite3 handle, Kysely instance or transaction, whose settings it never changes and
 * which it never closes.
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
  const listeners = { onWarning: options.onWarning ?? warn, onHint: options.onHint };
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

function isKysely(target: unknown): target is Kysely<unknown> {
  return 'withoutPlugins' in Object(target);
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
  if (isKysely(target)) return new KyselyConnection(target);
  if ('pragma' in Object(target)) return new HandleConnection(target as Sqlite.Database, { label: 'the database' });
  throw invalid(`open takes a path, a better-sqlite3 database or a Kysely instance, not ${quote(target)}.`);
}
