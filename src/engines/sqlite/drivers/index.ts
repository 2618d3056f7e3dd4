/** Recognizes an app's driver by its methods, so that none of them is imported. */

import type { Kysely } from 'kysely';
import { dialectOf } from '../../../compile/kysely-dialect.js';
import { AsyncConnection } from '../connection/async-connection.js';
import type { Connection } from '../connection/connection.js';
import { SyncConnection } from '../connection/sync-connection.js';
import type { RegexpLibrary } from '../connection/user-functions.js';
import { betterSqlite3 } from './better-sqlite3.js';
import { bunSqlite } from './bun-sqlite.js';
import { d1 } from './d1.js';
import type { AsyncDriver, SyncDriver } from './driver.js';
import { throughKysely } from './kysely.js';
import { libsql } from './libsql.js';
import { nodeSqlite } from './node-sqlite.js';
import { sqlJs } from './sql-js.js';

/**
 * An app's own SQLite database: one of better-sqlite3, `node:sqlite`, `bun:sqlite` or sql.js, a libSQL client, a D1
 * binding, or Drizzle on any of them. The type is structural, so that it needs no driver's own types.
 */
export type SqliteHandle =
  | { prepare(sql: string): unknown }
  | { executeMultiple(sql: string): unknown }
  | { readonly $with: unknown; readonly all: unknown };

export const DRIVER_NAMES =
  'better-sqlite3, node:sqlite, bun:sqlite, sql.js, libSQL or D1, or Drizzle or Kysely on SQLite';

/** A handle belongs to the first line whose method it has. */
const ADAPTERS: Readonly<Record<string, (handle: never) => SyncDriver | AsyncDriver>> = {
  pragma: betterSqlite3,
  createSession: nodeSqlite,
  fileControl: bunSqlite,
  create_function: sqlJs,
  executeMultiple: libsql,
  batch: d1,
};

export function isKysely(target: unknown): target is Kysely<unknown> {
  return 'withoutPlugins' in Object(target);
}

function adapterOf(target: unknown): SyncDriver | AsyncDriver | undefined {
  if (isKysely(target)) return dialectOf(target).name === 'sqlite' ? throughKysely(target) : undefined;
  const handle = Object(target);
  // A Drizzle transaction has no `$client`, and on libSQL it must not use the client.
  if (handle.$with) return adapterOf(handle.session?.tx ?? handle.$client ?? handle.session?.client);
  const method = Object.keys(ADAPTERS).find((name) => name in handle);
  return method === undefined ? undefined : ADAPTERS[method]?.(handle as never);
}

/** Returns undefined if the target is no SQLite driver that keyfold knows. */
export function appConnection(target: unknown, regexps?: RegexpLibrary): Connection | undefined {
  const driver = adapterOf(target);
  return driver && ('executeQuery' in driver ? new AsyncConnection(driver) : new SyncConnection(driver, regexps));
}
