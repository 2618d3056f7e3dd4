import { fileURLToPath } from 'node:url';
import type Sqlite from 'better-sqlite3';
import type { Kysely } from 'kysely';
import type { AppKysely } from '../dsl/kysely.js';
import type { Connection } from '../engines/sqlite/connection.js';
import { SqliteEngine } from '../engines/sqlite/engine.js';
import { HandleConnection } from '../engines/sqlite/handle-connection.js';
import { KyselyConnection } from '../engines/sqlite/kysely-connection.js';
import { checkCount, checkOptions, invalid } from '../plan/arguments.js';
import { quote } from '../plan/wording.js';
import { Database } from './database.js';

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
  /** Hears of results that may mislead, such as the max of numbers that stayed text. The default is `process.emitWarning`. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

/**
 * Opens a SQLite file, or a database in memory. It also takes an app's better-sqlite3 handle, Kysely instance
 * or transaction, and then changes none of its settings and never closes it.
 *
 * @example
 * const db = await open('shop.db');
 */
export async function open<DB = unknown>(
  target?: string | URL | SqliteHandle | AppKysely<DB>,
  options: OpenOptions = {},
): Promise<Database<DB>> {
  checkOptions(options, ['readonly', 'timeout', 'temporary', 'onWarning']);
  if (options.timeout !== undefined) checkCount(options.timeout, 'The option timeout');
  const engine = await SqliteEngine.start(
    await connect(target instanceof URL ? fileURLToPath(target) : target, options),
  );
  return new Database(engine, options.onWarning ?? ((message) => process.emitWarning(message, 'KeyfoldWarning')));
}

async function connect(target: unknown, options: OpenOptions): Promise<Connection> {
  if (target === undefined || (typeof target === 'string' && target.trim() !== '')) {
    // Loaded only now, so that an app that brings its own handle never loads a second copy of SQLite.
    const { openFile, openPrivate } = await import('../engines/sqlite/open-file.js');
    return target === undefined || target === ':memory:'
      ? openPrivate(Boolean(options.temporary))
      : openFile(target, options);
  }
  if (options.readonly || options.temporary || options.timeout !== undefined) {
    throw invalid(
      "The options readonly, timeout and temporary are for a path. An app's connection keeps its own settings.",
    );
  }
  if ('withoutPlugins' in Object(target)) return new KyselyConnection(target as Kysely<unknown>);
  if ('pragma' in Object(target)) return new HandleConnection(target as Sqlite.Database, { label: 'the database' });
  throw invalid(`open takes a path, a better-sqlite3 database or a Kysely instance, not ${quote(target)}.`);
}
