/** Runs a statement on one chunk of a file at a time, in a database of its own. Any thread can do that, on pages that it has packed. */

import type { PackedPages } from '../columnar/pages.js';
import { type Declined, decline } from '../common/reason.js';
import type { Statement } from '../compile/statement.js';
import type { QueryOptions } from '../engines/engine.js';
import type { Connection } from '../engines/sqlite/connection/connection.js';
import { openPrivate } from '../engines/sqlite/connection/open-file.js';
import { decodedBatches } from '../engines/sqlite/connection/results.js';
import { PagedStage } from '../engines/sqlite/file-format/paged-stage.js';
import { type LineFormat, type Lines, lineMaker } from '../present/lines.js';
import type { ScalarColumn } from './states/block-columns.js';

/** This is plain data, so that it can be sent to a thread. */
export interface ChunkWork {
  readonly table: { readonly name: string; readonly columns: readonly ScalarColumn[] };
  readonly statement: Statement;
  /** The partial states that the statement reads, in the order of their handles from 1. */
  readonly states: readonly { readonly width: number; readonly rows: unknown[][] }[];
}

export class ChunkRunner {
  readonly #statement: Statement;
  readonly #connection: Connection;
  readonly #stage: PagedStage;

  static async open({ table, statement, states }: ChunkWork): Promise<ChunkRunner | Declined> {
    const connection = openPrivate(false);
    for (const { width, rows } of states) connection.virtualTables?.register(width, () => rows);
    const stage = await PagedStage.attach(connection, 'chunk', table);
    if (stage) return new ChunkRunner(statement, connection, stage);
    await connection.close();
    return decline('unsupported', 'the temporary folder cannot be written');
  }

  private constructor(statement: Statement, connection: Connection, stage: PagedStage) {
    this.#statement = statement;
    this.#connection = connection;
    this.#stage = stage;
  }

  async *batches(pages: PackedPages, options: QueryOptions): AsyncIterable<unknown[][]> {
    this.#stage.reset();
    this.#stage.take(pages);
    this.#stage.finish();
    yield* decodedBatches(this.#connection, this.#statement, options);
  }

  async lines(pages: PackedPages, format: LineFormat): Promise<Lines> {
    const [make, all]: [ReturnType<typeof lineMaker>, Lines[]] = [lineMaker(this.#statement.columns, format), []];
    for await (const rows of this.batches(pages, { largeIntegers: true })) all.push(make(rows));
    const formulas = all.reduce((sum, lines) => sum + lines.formulas, 0);
    return { bytes: Buffer.concat(all.map(({ bytes }) => bytes)), formulas };
  }

  async close(): Promise<void> {
    await this.#stage.close();
    await this.#connection.close();
  }
}
