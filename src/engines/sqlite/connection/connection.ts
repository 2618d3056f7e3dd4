import type { Kysely } from 'kysely';
import type { Statement } from '../../../compile/statement.js';
import { escapeByDoubling } from '../../../compile/text.js';
import type { Scalar } from '../../../plan/types.js';
import { MAX_CHAIN_LENGTH } from '../../../sql/fragment.js';
import type { VirtualTables } from './virtual-tables.js';

export type Fields = Record<string, unknown>;

/** Makes results of some rows, which lets a connection spread that work over time. */
export type Reading<Row> = (rows: unknown[][]) => Row[];

/** A way to reach SQLite: through a better-sqlite3 handle, an app's Kysely, or another thread. */
export interface Connection {
  /** The same for all that reach SQLite through one handle or one Kysely. */
  readonly identity: object;
  readonly inTransaction: boolean;
  /** No one else can reach the database: it is keyfold's own, in memory or temporary. */
  readonly isPrivate: boolean;
  /** keyfold opened it, so it has keyfold's functions, and may be set up as keyfold likes. */
  readonly isOwn?: boolean;
  /** Where it is keyfold's own, and on this thread. */
  readonly virtualTables?: VirtualTables | undefined;
  /** Whether it heeds a signal while a statement runs. */
  readonly canStop?: boolean;
  readonly file?: string | undefined;
  /** Its file, while another connection to that path would see just what this one sees. */
  sharedPath?(): string | undefined;
  /** The app's own, where the connection is through one. */
  readonly appKysely?: Kysely<unknown>;
  /** Any statement. Integers may come as numbers or as bigints. */
  query<Row = Fields>(sql: string, parameters?: readonly unknown[]): Promise<Row[]>;
  /** A pipeline's rows as arrays. With `exact`, integers come as bigints. */
  all<Row>(statement: Statement, exact: boolean, read: Reading<Row>, signal?: AbortSignal): Promise<Row[]>;
  batches(statement: Statement, exact: boolean, signal?: AbortSignal): AsyncIterable<unknown[][]>;
  /** Runs `prefix` and the statement as one, as in `insert into t select …`. */
  withPrefix<Row = Fields>(prefix: string, statement: Statement): Promise<Row[]>;
  /** `values` holds whole rows, one after another. */
  insert(table: string, width: number, values: readonly Scalar[]): Promise<void>;
  /**
   * All or nothing, inside the app's transaction if there is one. `work` must wait for nothing but the
   * connection that it is given: then no other code runs before it ends, and none can stray into it.
   */
  transaction<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

/** Many rows a statement halve a load's time. More than this gain nothing. */
const VALUES_AN_INSERT = 400;

export function quoteName(name: string): string {
  return `"${escapeByDoubling(name)}"`;
}

export function listOf(names: Iterable<string>): string {
  return Array.from(names, quoteName).join(', ');
}

/** Conditions joined by one operator. SQLite refuses a chain of a thousand, so a long one is bracketed in halves. */
export function chain(conditions: readonly string[], operator: 'and' | 'or'): string {
  if (conditions.length <= MAX_CHAIN_LENGTH) return conditions.join(` ${operator} `);
  const half = conditions.length >> 1;
  return `(${chain(conditions.slice(0, half), operator)}) ${operator} (${chain(conditions.slice(half), operator)})`;
}

/** Inserts of many rows each, then of fewer, then of one, so that three prepared statements serve any batch. */
export function* insertsOf(
  table: string,
  width: number,
  values: readonly Scalar[],
): Iterable<[sql: string, values: Scalar[]]> {
  const row = `(${Array(width).fill('?').join(',')})`;
  let start = 0;
  for (const rows of [VALUES_AN_INSERT, VALUES_AN_INSERT / 10, 1].map((count) => Math.ceil(count / width))) {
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
