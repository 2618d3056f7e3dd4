/**
 * better-sqlite3 passes values to a function about three times as fast as it builds a row of them. So on
 * keyfold's own connections, a stream hands each row to a function, in a `where` that holds once a batch.
 * Between batches the statement is paused like any other.
 */
import type Sqlite from 'better-sqlite3';
import type { Statement } from '../../../compile/statement.js';
import { ROWS_PER_BATCH } from './connection.js';

/** SQLite's limit on a function's arguments. */
const MAX_ARGUMENTS = 1000;

export class RowCollector {
  #rows: unknown[][] = [];

  constructor(handle: Sqlite.Database) {
    for (const safeIntegers of [false, true]) {
      const options = { varargs: true, directOnly: true, safeIntegers };
      handle.function(nameOf(safeIntegers), options, (...row: unknown[]) =>
        this.#rows.push(row) === ROWS_PER_BATCH ? 1 : null,
      );
    }
  }

  /** Returns undefined if the result is too wide. The offset keeps SQLite from calling the function before it sorts. */
  sqlFor({ sql, columns }: Statement, exact: boolean): string | undefined {
    if (columns.length > MAX_ARGUMENTS) return undefined;
    const names = columns.map((_, index) => `c${index}`);
    return `with _keyfold_rows(${names}) as (select * from (${sql}) limit -1 offset 0) select 1 from _keyfold_rows where ${nameOf(exact)}(${names})`;
  }

  /** Runs the statement up to its next pause. */
  take(pauses: Iterator<unknown>): unknown[][] {
    this.#rows = [];
    pauses.next();
    return this.#rows;
  }
}

function nameOf(exact: boolean): string {
  return exact ? 'keyfold_collect_exact' : 'keyfold_collect';
}
