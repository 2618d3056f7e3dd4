/** Runs a statement on one chunk of a file at a time, in a database of its own. Any thread can do that, on pages that it has packed. */

import type { PackedPages } from '../columnar/pages.js';
import type { PagesAndBlocks } from '../columnar/split-pages.js';
import { type Declined, decline } from '../common/reason.js';
import type { Statement } from '../compile/statement.js';
import type { QueryOptions } from '../engines/engine.js';
import type { Connection } from '../engines/sqlite/connection/connection.js';
import { openPrivate } from '../engines/sqlite/connection/open-file.js';
import { decodedBatches } from '../engines/sqlite/connection/results.js';
import { PagedStage } from '../engines/sqlite/file-format/paged-stage.js';
import { CellWriter, type LineFormat, type Lines } from '../present/cell-writer.js';
import type { LateColumns } from './late-columns.js';
import { LateLines } from './late-lines.js';
import type { ScalarColumn } from './states/block-columns.js';

/** This is plain data, so that it can be sent to a thread. */
export interface ChunkWork {
  readonly table: { readonly name: string; readonly columns: readonly ScalarColumn[] };
  readonly statement: Statement;
  /** Lines are made in this way, where it is given. */
  readonly late: LateColumns | undefined;
  /** The partial states that the statement reads, in the order of their handles from 1. */
  readonly states: readonly { readonly width: number; readonly rows: unknown[][] }[];
}

export class ChunkRunner {
  readonly #work: ChunkWork;
  readonly #connection: Connection;
  readonly #stage: PagedStage;
  #writer: CellWriter | undefined;

  static async open(work: ChunkWork): Promise<ChunkRunner | Declined> {
    const { table, states } = work;
    const connection = openPrivate(false);
    for (const { width, rows } of states) connection.virtualTables?.register(width, () => rows);
    const stage = await PagedStage.attach(connection, 'chunk', table);
    if (stage) return new ChunkRunner(work, connection, stage);
    await connection.close();
    return decline('unsupported', 'the temporary folder cannot be written');
  }

  private constructor(work: ChunkWork, connection: Connection, stage: PagedStage) {
    this.#work = work;
    this.#connection = connection;
    this.#stage = stage;
  }

  async *batches(
    pages: PackedPages,
    options: QueryOptions,
    statement = this.#work.statement,
  ): AsyncIterable<unknown[][]> {
    this.#stage.reset();
    this.#stage.take(pages);
    this.#stage.finish();
    yield* decodedBatches(this.#connection, statement, options);
  }

  /** Every call must pass the same format. */
  async lines(pages: PackedPages | PagesAndBlocks, format: LineFormat): Promise<Lines> {
    const { table, statement, late } = this.#work;
    // The writer's buffer is kept for the next chunk, but not after an error, which leaves lines in it.
    const writer = this.#writer ?? new CellWriter(statement.columns, format);
    this.#writer = undefined;
    const types = table.columns.map(({ type }) => type);
    const lines = late && 'blocks' in pages ? new LateLines(writer, pages.blocks, late.sources, types) : writer;
    for await (const rows of this.batches(pages, { largeIntegers: true }, late?.statement)) lines.addRows(rows);
    this.#writer = writer;
    return writer.take();
  }

  async close(): Promise<void> {
    await this.#stage.close();
    await this.#connection.close();
  }
}
