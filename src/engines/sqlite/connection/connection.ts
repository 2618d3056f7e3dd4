import type { Kysely } from 'kysely';
import type { Statement } from '../../../compile/statement.js';
import { escapeByDoubling } from '../../../compile/text.js';
import type { Scalar } from '../../../plan/types.js';
import type { Capabilities } from '../../../sql/capabilities.js';
import type { Fields } from '../drivers/driver.js';
import type { VirtualTables } from './virtual-tables.js';

export const ROWS_PER_BATCH = 1000;

/** Converts a batch of rows to results, so that a connection can spread that work over time. */
export type RowsReader<Row> = (rows: unknown[][]) => Row[];

/** A connection reaches SQLite through a driver on this thread, or through another thread. */
export interface Connection {
  /** Connections that use the same handle or Kysely share this object. */
  readonly identity: object;
  readonly inTransaction: boolean;
  /** Whether the database is in memory or temporary, so that only keyfold can reach it. */
  readonly isPrivate: boolean;
  /** Whether keyfold opened the connection, and so may configure it and has registered its functions. */
  readonly isOwn?: boolean;
  /** Only keyfold's own connections on this thread have virtual tables. */
  readonly virtualTables?: VirtualTables | undefined;
  /** Whether it heeds a signal while a statement runs. */
  readonly canStop?: boolean;
  readonly file?: string | undefined;
  /** Returns the file's path, if another connection to it would see exactly what this one sees. */
  sharedPath?(): string | undefined;
  /** The app's Kysely, if the connection uses one. */
  readonly appKysely?: Kysely<unknown> | undefined;
  /** Present where the driver decides them. `capabilitiesOf` serves every connection. */
  readonly knownCapabilities?: Capabilities | undefined;
  /** Runs any statement. Integers may come as numbers or as bigints. */
  query<Row = Fields>(sql: string, parameters?: readonly unknown[]): Promise<Row[]>;
  /** Reads a pipeline's rows as arrays. With `exact`, integers come as bigints. */
  all<Row>(statement: Statement, exact: boolean, read: RowsReader<Row>, signal?: AbortSignal): Promise<Row[]>;
  batches(statement: Statement, exact: boolean, signal?: AbortSignal): AsyncIterable<unknown[][]>;
  /** Runs `prefix` and the statement as one, as in `insert into t select …`. */
  withPrefix<Row = Fields>(prefix: string, statement: Statement): Promise<Row[]>;
  /** `values` holds whole rows, one after another. */
  insert(table: string, width: number, values: readonly Scalar[]): Promise<void>;
  /**
   * Runs `work` atomically, inside the app's transaction if there is one. `work` must await only the connection that it
   * is given, so that no other code can run in the transaction.
   */
  transaction<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

/** Multi-row inserts halve a load's time, but larger ones than this gain nothing. */
const VALUES_PER_INSERT = 400;

export function quoteName(name: string): string {
  return `"${escapeByDoubling(name)}"`;
}

export function listOf(names: Iterable<string>): string {
  return Array.from(names, quoteName).join(', ');
}

const MAX_CHAIN_LENGTH = 200;

/** Joins conditions by one operator. SQLite refuses a chain of a thousand, so a long one is bracketed in halves. */
export function chain(conditions: readonly string[], operator: 'and' | 'or'): string {
  if (conditions.length <= MAX_CHAIN_LENGTH) return conditions.join(` ${operator} `);
  const half = conditions.length >> 1;
  return `(${chain(conditions.slice(0, half), operator)}) ${operator} (${chain(conditions.slice(half), operator)})`;
}

/** Yields inserts of many rows, then of fewer, then of one, so that three prepared statements serve any batch. */
export function* insertsOf(
  table: string,
  width: number,
  values: readonly Scalar[],
): Iterable<[sql: string, values: Scalar[]]> {
  const row = `(${Array(width).fill('?').join(',')})`;
  let start = 0;
  for (const rows of [VALUES_PER_INSERT, VALUES_PER_INSERT / 10, 1].map((count) => Math.ceil(count / width))) {
    // With `or fail`, SQLite keeps no journal to undo the one statement. The whole load is discarded anyway.
    const sql = `insert or fail into ${table} values ${Array(rows).fill(row).join(',')}`;
    for (; start + rows * width <= values.length; start += rows * width)
      yield [sql, values.slice(start, start + rows * width)];
  }
}

export async function transact<Result>(
  connection: Connection,
  work: (connection: Connection) => Promise<Result>,
): Promise<Result> {
  const isNested = connection.inTransaction;
  await connection.query(isNested ? 'savepoint keyfold' : 'begin immediate');
  try {
    const result = await work(connection);
    await connection.query(isNested ? 'release keyfold' : 'commit');
    return result;
  } catch (error) {
    // After some failures, such as a full disk, SQLite has rolled back by itself.
    for (const sql of isNested ? ['rollback to keyfold', 'release keyfold'] : ['rollback'])
      await connection.query(sql).catch(() => {});
    throw error;
  }
}
