/** A statement that takes each row by itself gives the same result a piece at a time. So any thread can run it, on the pages that it has packed. */

import type { Held } from '../../../bulk/folds.js';
import type { PackedPages } from '../../../bulk/pages.js';
import type { Statement } from '../../../compile/statement.js';
import { rowsDecoder } from '../../decode.js';
import type { Connection } from '../connection.js';
import { openPrivate } from '../open-file.js';
import { PagedStage } from '../paged-stage.js';
import type { ScalarColumn } from './accumulators.js';

/** Plain data, so that it can be sent to a thread. */
export interface PieceWork {
  /** The one that the statement reads. */
  readonly table: { readonly name: string; readonly columns: readonly ScalarColumn[] };
  readonly statement: Statement;
  readonly exact: boolean;
  /** The accumulators that it reads. */
  readonly lent: { readonly id: number; readonly width: number; readonly rows: Held[][] };
}

export class PieceRunner {
  readonly #work: PieceWork;
  readonly #connection: Connection;
  readonly #stage: PagedStage;

  /** Nothing, where the temporary folder cannot be written. */
  static async open(work: PieceWork): Promise<PieceRunner | undefined> {
    const connection = openPrivate(false);
    const stage = await PagedStage.attach(connection, 'piece', work.table);
    if (stage) return new PieceRunner(work, connection, stage);
    await connection.close();
    return undefined;
  }

  private constructor(work: PieceWork, connection: Connection, stage: PagedStage) {
    this.#work = work;
    this.#connection = connection;
    this.#stage = stage;
    connection.exchange?.lend(work.lent.width, () => work.lent.rows, work.lent.id);
  }

  async *batches(pages: PackedPages): AsyncIterable<unknown[][]> {
    const { statement, exact } = this.#work;
    const decode = rowsDecoder(statement.columns, { exact, largeIntegers: true });
    this.#stage.startOver();
    this.#stage.take(pages);
    this.#stage.seal();
    for await (const rows of this.#connection.batches(statement, exact)) yield decode(rows);
  }

  async close(): Promise<void> {
    await this.#stage.close();
    await this.#connection.close();
  }
}
