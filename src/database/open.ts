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
import type { Tuning } from '../exec/planner.js';
import { DEFAULT_TUNING } from '../exec/planner.js';
import { databaseKind } from '../files/databases.js';
import { descriptorsOf } from '../files/descriptors.js';
import { statsOf } from '../files/identity.js';
import { warn } from '../plan/warnings.js';
import { Database } from './database.js';
import { Queries } from './queries.js';

const USUAL_TIMEOUT = 10_000;

/** A better-sqlite3 database. It is named by its shape, so that you need not install that package's types. */
export interface SqliteHandle {
  readonly inTransaction: boolean;
  prepare(sql: string): unknown;
}

export interface OpenOptions {
  /** Never creates or changes the file. */
  readonly readonly?: boolean | undefined;
  /** How many milliseconds to wait for another process's write. The default is 10,000. */
  readonly timeout?: number | undefined;
  /** Without a path: spills to a temporary file when it grows, and leaves nothing behind. */
  readonly temporary?: boolean | undefined;
  /** With a SQLite file: runs statements on a thread of their own, so that the event loop goes on and a signal stops them. */
  readonly worker?: boolean | undefined;
  /** Hears of results that may mislead, such as the max of numbers that stayed text. The default is `process.emitWarning`. */
  readonly onWarning?: ((message: string) => void) | undefined;
  /** Hears of what is right by SQL but seldom meant, such as a range of times that ends at a bare date. */
  readonly onHint?: ((message: string) => void) | undefined;
  /** @internal Tests pass small thresholds, and turn rules off. */
  readonly tuning?: Tuning | undefined;
}

/**
 * Opens a SQLite file, a database in memory, or `postgres://…`, `duckdb:path` or `clickhouse://…`.
 * It also takes an app's better-sqlite3 handle, Kysely instance
 * or transaction, and then changes none of its settings and never closes it.
 *
 * @example
 * const db = await open('shop.db');
 */
export async function open<DB = unknown>(
  target?: string | URL | SqliteHandle | AppKysely<DB>,
  options: OpenOptions = {},
): Promise<Database<DB>> {
  const { tuning = DEFAULT_TUNING, ...documented } = options ?? {};
  checkOptions(isRecord(options) ? documented : options, [
    'readonly',
    'timeout',
    'temporary',
    'worker',
    'onWarning',
    'onHint',
  ]);
  if (options.timeout !== undefined) checkCount(options.timeout, 'The option timeout');
  const location = target instanceof URL ? (target.protocol === 'file:' ? fileURLToPath(target) : target.href) : target;
  const driver = await driverFor(location, options);
  const engine = driver
    ? new (await import('../engines/external/engine.js')).ExternalEngine(
        driver,
        options.onWarning ?? warn,
        options.readonly,
      )
    : await SqliteEngine.start(await connect(location, options), options.onWarning ?? warn);
  const listeners = { onWarning: options.onWarning ?? warn, onHint: options.onHint };
  return new Database(new Queries(new Executor(engine, tuning), listeners));
}

/** Nothing, for SQLite. */
async function driverFor(
  target: unknown,
  { readonly = false, timeout = USUAL_TIMEOUT }: OpenOptions,
): Promise<Driver | undefined> {
  if (typeof target !== 'string') {
    if (!isKysely(target) || dialectOf(target).name === 'sqlite') return undefined;
    return (await import('../engines/postgres/through-kysely.js')).postgresThroughKysely(target);
  }
  if (/^postgres(?:ql)?:\/\//.test(target))
    return (await import('../engines/postgres/pool.js')).openPostgres(target, timeout);
  if (/^clickhouses?:\/\//.test(target))
    return (await import('../engines/clickhouse/driver.js')).openClickHouse(target, timeout);
  if (target.startsWith('duckdb:')) {
    const path = target.slice('duckdb:'.length);
    refuseOtherEngine(path, 'DuckDB');
    return (await import('../engines/duckdb/driver.js')).openDuckDb(path, readonly);
  }
  // It may hold a password, so it is not repeated.
  if (/^\w\w+:\/\/|^\w+:.*@|password=/.test(target))
    throw invalid('A database is a SQLite file, or starts with postgres://, duckdb: or clickhouse://.');
  return undefined;
}

/** An engine opens and closes a file to find that it is not its own, which would drop the locks of the engine that has it open. */
function refuseOtherEngine(path: string, engine: 'SQLite' | 'DuckDB'): void {
  const kind = databaseKind(path);
  // A database that is still empty has no mark.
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
    return openOnThread(target, { ...options, timeout: options.timeout ?? USUAL_TIMEOUT });
  }
  if (target === undefined || (typeof target === 'string' && target.trim() !== '')) {
    // Loaded only now, so that an app that brings its own handle never loads a second copy of SQLite.
    const { openFile, openPrivate } = await import('../engines/sqlite/connection/open-file.js');
    if (target === undefined || target === ':memory:') return openPrivate(Boolean(options.temporary));
    await checkSqliteFile(target);
    return openFile(target, { ...options, timeout: options.timeout ?? USUAL_TIMEOUT });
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
