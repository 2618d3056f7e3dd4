/** Moves rows between SQLite and JavaScript without a table, so exactly, and also on a connection that may not write. */

import type Sqlite from 'better-sqlite3';
import type { Held } from '../../../bulk/folds.js';
import type { Statement } from '../../../compile/statement.js';

/** Rows that statements can read until they are released, as columns `c0`, `c1` and so on. */
export interface Lent {
  /** What to select from. */
  readonly from: string;
  release(): void;
}

export type Draining = Pick<Statement, 'sql' | 'parameters'> & { readonly width: number };

export class Exchange {
  readonly #handle: Sqlite.Database;
  readonly #lent = new Map<number, () => Iterable<Held[]>>();
  readonly #widths = new Set<number>();
  #lastId = 0;
  #onRow: ((row: unknown[]) => void) | undefined;

  constructor(handle: Sqlite.Database) {
    this.#handle = handle;
    handle.function('keyfold_take', { varargs: true, directOnly: true }, (...row) => this.#onRow?.(row));
  }

  lend(width: number, rows: () => Iterable<Held[]>): Lent {
    const [name, lent, id] = [`keyfold_combined_${width}`, this.#lent, ++this.#lastId];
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
    return { from: `${name}(${id})`, release: () => lent.delete(id) };
  }

  /** Runs a statement, and hands each of its rows to a function, which is several times as quick as reading them. */
  drain({ sql, parameters, width }: Draining, named: object, onRow: (row: unknown[]) => void): void {
    const names = Array.from({ length: width }, (_, index) => `c${index}`);
    this.#onRow = onRow;
    try {
      this.#handle
        .prepare(`with _keyfold_rows(${names}) as (${sql}) select count(keyfold_take(${names})) from _keyfold_rows`)
        .get(parameters, named);
    } finally {
      this.#onRow = undefined;
    }
  }
}
