/** Moves rows between SQLite and JavaScript without a table, so exactly, and also on a connection that may not write. */

import type Sqlite from 'better-sqlite3';
import type { Held } from '../../../bulk/folds.js';

/** Rows that statements can read until they are released, as columns `c0`, `c1` and so on. */
export interface Lent {
  /** What to select from. */
  readonly from: string;
  readonly id: number;
  release(): void;
}

/** The SQL function that hands its arguments over, which is several times as quick as reading them as a row. */
export const TAKE = 'keyfold_take';

export class Exchange {
  readonly #handle: Sqlite.Database;
  readonly #lent = new Map<number, () => Iterable<Held[]>>();
  readonly #widths = new Set<number>();
  #lastId = 0;
  #onRow: ((row: unknown[]) => void) | undefined;

  constructor(handle: Sqlite.Database) {
    this.#handle = handle;
    handle.function(TAKE, { varargs: true, directOnly: true }, (...row) => this.#onRow?.(row));
  }

  /** With the `id` that another connection gave them, its statements run here too. */
  lend(width: number, rows: () => Iterable<Held[]>, id = ++this.#lastId): Lent {
    const [name, lent] = [`keyfold_combined_${width}`, this.#lent];
    if (!this.#widths.has(width)) {
      this.#handle.table(name, {
        columns: Array.from({ length: width }, (_, index) => `c${index}`),
        parameters: ['id'],
        directOnly: true,
        *rows(given) {
          yield* lent.get(Number(given))?.() ?? [];
        },
      });
    }
    this.#widths.add(width);
    lent.set(id, rows);
    return { from: `${name}(${id})`, id, release: () => lent.delete(id) };
  }

  /** Leaves the statement at its first row while `work` runs, and so keeps its read lock. */
  whileReading<Row, Result>(sql: string, parameters: readonly unknown[], work: (row: Row) => Result): Result {
    for (const row of this.#handle.prepare(sql).iterate(parameters)) return work(row as Row);
    throw new Error('The statement has no row.');
  }

  /** Prepares a statement of one row, which may call `TAKE`. */
  selecting(sql: string, onTake: (values: unknown[]) => void): (...parameters: unknown[]) => unknown[] {
    const prepared = this.#handle.prepare(sql).raw();
    return (...parameters) => {
      this.#onRow = onTake;
      try {
        return prepared.get(...parameters) as unknown[];
      } finally {
        this.#onRow = undefined;
      }
    };
  }
}
