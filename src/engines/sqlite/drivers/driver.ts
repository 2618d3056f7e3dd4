/**
 * An adapter describes an app's driver in one of two ways. A driver that returns promises has Kysely's own
 * `executeQuery`. One that answers at once can do more: it streams rows, and may register functions.
 */

import type { DatabaseConnection, Kysely } from 'kysely';
import type { Capabilities } from '../../../sql/capabilities.js';

export type Fields = Record<string, unknown>;

interface Adapter {
  /** The driver's name in messages. */
  readonly name: string;
  /** The app's own object. What keyfold learns of a database is kept for as long as this lives. */
  readonly handle: object;
  readonly inTransaction: boolean;
  /** These are given where the driver decides them. Otherwise the database is asked. */
  readonly capabilities?: Capabilities;
}

export interface AsyncDriver extends Adapter {
  executeQuery(
    query: Pick<Parameters<DatabaseConnection['executeQuery']>[0], 'sql' | 'parameters'>,
  ): Promise<{ rows: unknown[] }>;
  /** Commits if `work` succeeds, and rolls back if it fails. This is absent if the driver has no transactions. */
  transaction?<Result>(work: (driver: AsyncDriver) => Promise<Result>): Promise<Result>;
  readonly kysely?: Kysely<unknown>;
}

export interface SyncDriver extends Adapter {
  readonly file?: string | undefined;
  /** Runs any statement. */
  query(sql: string, parameters: readonly unknown[]): Fields[];
  /** Reads rows as arrays. With `exact`, integers must come as bigints. */
  all(sql: string, parameters: readonly unknown[], exact: boolean): unknown[][];
  iterate(sql: string, parameters: readonly unknown[], exact: boolean): Iterator<unknown[]>;
  readonly functions?: Functions | undefined;
}

/** Registers user functions. An aggregate's integers come as bigints, unless `roundsIntegers` is set. */
export interface Functions {
  readonly roundsIntegers?: boolean;
  scalar(name: string, run: (...values: never[]) => unknown, isDeterministic: boolean): void;
  aggregate<State>(
    name: string,
    step: (state: State | null, first: unknown, second: unknown) => State,
    result: (state: State | null) => unknown,
  ): void;
}

const MAX_CACHED_STATEMENTS = 100;

/** An app may open its handle anew for each request. */
const PREPARED = new WeakMap<object, Map<string, unknown>>();

/** Returns a function that prepares each text once for a handle. */
export function cachingPrepare<Prepared>(handle: { prepare(sql: string): Prepared }): (sql: string) => Prepared {
  const cache = (PREPARED.get(handle) ?? new Map()) as Map<string, Prepared>;
  PREPARED.set(handle, cache);
  return (sql) => {
    const prepared = cache.get(sql) ?? handle.prepare(sql);
    if (cache.size >= MAX_CACHED_STATEMENTS && !cache.has(sql)) cache.clear();
    // An explain describes the schema as it was when it was prepared.
    if (!sql.startsWith('explain')) cache.set(sql, prepared);
    return prepared;
  };
}
