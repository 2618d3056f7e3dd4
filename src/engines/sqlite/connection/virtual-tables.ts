/** Moves rows between SQLite and JavaScript without a stored table, so exactly, and also on a connection that may not write. */

import type Sqlite from 'better-sqlite3';
import { hasCode } from '../../../common/errors.js';
import { type Declined, decline } from '../../../common/reason.js';
import { translateError } from './errors.js';

/** This SQL function hands its arguments over, which is several times as quick as reading them as a row. */
export const TAKE = 'keyfold_take';

type Rows = () => Iterable<unknown[]>;

/** Names the table-valued function for rows of this width. It takes a handle, and has the columns `c0`, `c1` and so on. */
export function virtualTableName(width: number): string {
  return `keyfold_combined_${width}`;
}

export class VirtualTables {
  readonly #database: Sqlite.Database;
  readonly #registered = new Map<number, Rows>();
  readonly #widths = new Set<number>();
  #onRow: ((row: unknown[]) => void) | undefined;

  /** @internal */
  constructor(database: Sqlite.Database) {
    this.#database = database;
    database.function(TAKE, { varargs: true, directOnly: true }, (...row) => this.#onRow?.(row));
  }

  /** Makes rows readable until they are released, and returns their handle. A new width cannot be added beside an open stream. */
  register(width: number, rows: Rows): number | Declined {
    const registered = this.#registered;
    try {
      if (!this.#widths.has(width))
        this.#database.table(virtualTableName(width), {
          columns: Array.from({ length: width }, (_, index) => `c${index}`),
          parameters: ['handle'],
          directOnly: true,
          *rows(handle) {
            yield* registered.get(Number(handle))?.() ?? [];
          },
        });
    } catch (error) {
      if (hasCode(translateError(error, ''), 'BUSY')) return decline('unsupported', 'a stream is open');
      throw error;
    }
    this.#widths.add(width);
    let handle = 1;
    while (registered.has(handle)) handle++;
    registered.set(handle, rows);
    return handle;
  }

  release(handle: number): void {
    this.#registered.delete(handle);
  }

  /** Leaves the statement at its first row while `work` runs, and so keeps its read lock. */
  whileReading<Row, Result>(
    sql: string,
    parameters: readonly unknown[],
    work: (row: Row) => Result,
  ): Result | undefined {
    for (const row of this.#database.prepare<unknown[], Row>(sql).iterate(parameters)) return work(row);
    return undefined;
  }

  /** Prepares a statement of one row, which may call `TAKE`. */
  prepareWithCallback(sql: string, onTake: (values: unknown[]) => void): (...parameters: unknown[]) => unknown[] {
    const prepared = this.#database.prepare<unknown[], unknown[]>(sql).raw();
    return (...parameters) => {
      this.#onRow = onTake;
      try {
        return prepared.get(...parameters) ?? [];
      } finally {
        this.#onRow = undefined;
      }
    };
  }
}
